using System.Globalization;
using System.Text;
using Hostwalk.Host;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Cli.Running;

/// <summary>What /proc shows of other processes, any of which may end or be closed to this user at any moment.</summary>
internal static class ProcessFiles
{
    private const int OpenProcess = 434; // pidfd_open
    private const short Readable = 1;
    private const int CheckMilliseconds = 250;
    private const int StartTimeField = 19;

    // In the middle of exec or of a double fork, one pass over /proc may miss a process.
    private static readonly TimeSpan BetweenPasses = TimeSpan.FromMilliseconds(30);

    /// <summary>
    /// Blocks until a process has ended, and after it every later one that has the module loaded or in its variables.
    /// </summary>
    public static void WaitForUsers(int first, string module)
    {
        var marker = Encoding.UTF8.GetBytes(module);
        for (int? user = first; user is not null; user = FindUser(marker) ?? FindUserAgain(marker))
        {
            WaitForEnd(user.Value);
        }
    }

    /// <summary>Whether a process has another network, host name or root than this one.</summary>
    public static bool IsElsewhere(int id) =>
        Array.Exists(["ns/net", "ns/mnt", "ns/uts", "root"], link =>
            Link(id, link) is { } its && its != Link(Environment.ProcessId, link)
        );

    public static string WorkingFolder(int id) => Link(id, "cwd") ?? "/";

    public static bool DiscardsErrors(int id) => Link(id, "fd/2") == "/dev/null";

    public static T? OrDefault<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return default;
        }
    }

    private static string? Link(int id, string name) => OrDefault(() => new FileInfo($"/proc/{id}/{name}").LinkTarget);

    private static byte[] Read(int id, string name) => OrDefault(() => File.ReadAllBytes($"/proc/{id}/{name}")) ?? [];

    private static int? FindUserAgain(byte[] marker)
    {
        Thread.Sleep(BetweenPasses);
        return FindUser(marker);
    }

    // A program that sets its title has lost its variables, and a static one maps no module. Maps are slow to read, so
    // processes older than this one are passed over: the program cannot have started them.
    private static int? FindUser(byte[] marker)
    {
        var ownStart = StartTime(Environment.ProcessId);
        var users =
            from folder in Directory.GetDirectories("/proc")
            let name = Path.GetFileName(folder)
            where name.All(char.IsAsciiDigit)
            let id = int.Parse(name, CultureInfo.InvariantCulture)
            where id != Environment.ProcessId && StartTime(id) >= ownStart
            where Read(id, "environ").AsSpan().IndexOf(marker) >= 0 || Read(id, "maps").AsSpan().IndexOf(marker) >= 0
            select (int?)id;
        return users.FirstOrDefault();
    }

    // Before Linux 5.3 there is no descriptor for a process, and poll then only sleeps.
    private static unsafe void WaitForEnd(int id)
    {
        var descriptor = (int)Posix.SystemCall(OpenProcess, id, 0);
        using var owner = new SafeFileHandle(descriptor, ownsHandle: descriptor >= 0);
        var entry = new Libc.PollEntry { Descriptor = descriptor, Wanted = Readable };
        while (entry.Happened == 0 && (descriptor >= 0 || IsRunning(id)))
        {
            _ = Libc.Poll(&entry, 1, descriptor >= 0 ? Timeout.Infinite : CheckMilliseconds);
        }
    }

    private static bool IsRunning(int id) => Status(id) is [not ("" or "Z" or "X"), ..];

    private static long StartTime(int id) =>
        long.TryParse(Status(id).ElementAtOrDefault(StartTimeField), CultureInfo.InvariantCulture, out var ticks) ? ticks : 0;

    // proc_pid_stat(5): the fields after the name, which is in brackets. The first is the state.
    private static string[] Status(int id) => Encoding.Latin1.GetString(Read(id, "stat")).Split(") ")[^1].Split(' ');
}
