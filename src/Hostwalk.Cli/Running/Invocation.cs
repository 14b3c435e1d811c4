using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Hostwalk.Cli.Running;

/// <summary>A program's words and variables, as bytes: .NET's strings would lose those that are not UTF-8.</summary>
internal sealed unsafe record Invocation(byte[][] Words, byte[][] Variables)
{
    public const string Shell = "/bin/sh";

    private const string UsualPath = "/bin:/usr/bin";
    private const int StructureBytes = 512;
    private const int BrokenPipe = 13;
    private const short SetsSession = 0x80;

    /// <summary>This process's, as it was started.</summary>
    public static Invocation Own() => new(ReadOwn("cmdline"), ReadOwn("environ"));

    /// <summary>The file that execvp(3) would run, or else one that it would be refused; null if there is none.</summary>
    /// <param name="program">A path, or a name to search for.</param>
    /// <param name="searchPath">The value of PATH.</param>
    public static string? Locate(string program, string? searchPath)
    {
        if (program.Contains('/'))
        {
            return program;
        }

        var folders = (searchPath ?? UsualPath).Split(':');
        var files = folders.Select(folder => Path.Join(folder == "" ? "." : folder, program)).Where(File.Exists).ToArray();
        return Array.Find(files, file => Posix.Access(file, Posix.MayExecute) == 0) ?? files.FirstOrDefault();
    }

    /// <summary>The value of one of its variables; null if that is not set.</summary>
    public string? Variable(string name) =>
        Variables
            .Select(Encoding.UTF8.GetString)
            .FirstOrDefault(each => each.StartsWith($"{name}=", StringComparison.Ordinal))
            ?[(name.Length + 1)..];

    public Invocation With(string name, string value) =>
        this with
        {
            Variables = [.. Without($"{name}=").Variables, Encoding.UTF8.GetBytes($"{name}={value}")],
        };

    /// <summary>The same without the variables whose <c>NAME=VALUE</c> starts so.</summary>
    public Invocation Without(string prefix)
    {
        var start = Encoding.UTF8.GetBytes(prefix);
        return this with { Variables = Array.FindAll(Variables, variable => !variable.AsSpan().StartsWith(start)) };
    }

    /// <summary>The same program, started by a shell that at once becomes it.</summary>
    public Invocation ThroughShell() =>
        this with
        {
            Words = [Encoding.UTF8.GetBytes(Shell), "-c"u8.ToArray(), """exec "$0" "$@" """u8.ToArray(), .. Words],
        };

    /// <summary>Turns this process into the program. It returns only if that fails, with the error number.</summary>
    public int Execute()
    {
        var words = ToC(Words);
        var variables = ToC(Variables);
        if (RuntimeFeature.IsDynamicCodeCompiled)
        {
            UndoJitRuntime();
        }
        else
        {
            Posix.RestoreSignals();
        }

        _ = Posix.Execute(words[0], words, variables);
        return Marshal.GetLastPInvokeError();
    }

    /// <summary>
    /// Starts a program in a new session, with no other descriptors than these, and tells whether it could. A short-lived starter
    /// comes between, so that the program is no child of this process.
    /// </summary>
    /// <param name="path">Its file, which is also its first word.</param>
    /// <param name="streams">Its first descriptors. None may be below 3, lest one overwrite the next.</param>
    public bool SpawnDetached(string path, ReadOnlySpan<int> streams)
    {
        var attributes = stackalloc byte[StructureBytes];
        _ = Posix.InitAttributes(attributes);
        _ = Posix.SetSpawnFlags(attributes, SetsSession);

        var actions = stackalloc byte[StructureBytes];
        _ = Posix.InitActions(actions);
        for (var stream = 0; stream < streams.Length; stream++)
        {
            _ = Posix.AddCopy(actions, streams[stream], stream);
        }

        foreach (var link in Directory.GetFileSystemEntries("/proc/self/fd"))
        {
            var descriptor = int.Parse(Path.GetFileName(link), CultureInfo.InvariantCulture);
            if (descriptor >= Posix.FirstFreeDescriptor && Posix.IsInherited(descriptor))
            {
                _ = Posix.AddClose(actions, descriptor);
            }
        }

        // Only the native binary has a starter of its own, which is a millisecond quicker than a shell.
        byte[][] shell = ["sh"u8.ToArray(), "-c"u8.ToArray(), """exec 3<&0; "$0" "$@" <&3 3<&- &"""u8.ToArray()];
        var error = RuntimeFeature.IsDynamicCodeCompiled
            ? Posix.Spawn(out var starter, Shell, actions, attributes, ToC([.. shell, .. Words]), ToC(Variables))
            : Posix.SpawnDetached(out starter, path, actions, attributes, ToC(Words), ToC(Variables));
        return error == 0 && HasSucceeded(starter);
    }

    // With SIGCHLD ignored there is no status to be had, but the wait still lasts until the end.
    private static bool HasSucceeded(int id)
    {
        while (true)
        {
            var isEnded = Posix.Wait(id, out var status, 0) == id;
            if (isEnded || Marshal.GetLastPInvokeError() != Posix.Interrupted)
            {
                return !isEnded || status == 0;
            }
        }
    }

    // That runtime ignores SIGPIPE, makes files for a debugger, and raises the limit on descriptors. What the signal and the
    // limit were is lost, so the default and the parent's limit stand in for them.
    private static void UndoJitRuntime()
    {
        _ = Posix.SetHandler(BrokenPipe, 0);
        var id = Environment.ProcessId;
        foreach (var pattern in (string[])[$"dotnet-diagnostic-{id}-*-socket", $"clr-debug-pipe-{id}-*"])
        {
            Array.ForEach(ProcessFiles.OrDefault(() => Directory.GetFiles(Path.GetTempPath(), pattern)) ?? [], File.Delete);
        }

        var parents = stackalloc ulong[2];
        var own = stackalloc ulong[2];
        var areKnown =
            Posix.SwapLimit(Posix.ParentId(), Posix.OpenFiles, null, parents) == 0
            && Posix.SwapLimit(0, Posix.OpenFiles, null, own) == 0;
        if (areKnown)
        {
            own[0] = Math.Min(own[0], parents[0]);
            _ = Posix.SwapLimit(0, Posix.OpenFiles, own, null);
        }
    }

    // The few strings are left to the end of the process.
    private static nint[] ToC(byte[][] texts)
    {
        var pointers = new nint[texts.Length + 1];
        for (var i = 0; i < texts.Length; i++)
        {
            var copy = NativeMemory.AllocZeroed((nuint)texts[i].Length + 1);
            texts[i].CopyTo(new Span<byte>(copy, texts[i].Length));
            pointers[i] = (nint)copy;
        }

        return pointers;
    }

    private static byte[][] ReadOwn(string list)
    {
        var text = Encoding.Latin1.GetString(File.ReadAllBytes($"/proc/self/{list}"));
        return Array.ConvertAll(text.Split('\0')[..^1], Encoding.Latin1.GetBytes);
    }
}
