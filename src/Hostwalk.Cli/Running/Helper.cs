using System.Globalization;
using System.Runtime.Versioning;
using System.Text;
using Hostwalk.Configuration;
using Hostwalk.Resolving;

namespace Hostwalk.Cli.Running;

/// <summary>
/// The process that answers a run's look-ups: this command again, with the run's settings and a variable of its own.
/// </summary>
/// <remarks>
/// Its descriptors are the listening socket as 0, the trace or /dev/null as 1, and /dev/null as 2.
/// </remarks>
/// <param name="FirstProcess">The ID of <c>run</c>, and so of the program.</param>
/// <param name="Folder">The run's.</param>
[SupportedOSPlatform("linux")]
internal sealed record Helper(int FirstProcess, RunFolder Folder)
{
    private const string Variable = "HOSTWALK_RUN_HELPER";

    /// <summary>Null unless this process is one.</summary>
    public static Helper? Current =>
        Environment.GetEnvironmentVariable(Variable)?.Split(' ') is [var id, var module]
            ? new(int.Parse(id, CultureInfo.InvariantCulture), new(module))
            : null;

    /// <summary>
    /// A service manager sends these to all its processes at once, and the program may still look names up as it ends.
    /// </summary>
    public static void IgnoreTermination()
    {
        const nint Ignore = 1;
        foreach (var signal in (int[])[1, 2, 15]) // SIGHUP, SIGINT, SIGTERM
        {
            _ = Posix.SetHandler(signal, Ignore);
        }
    }

    /// <summary>Each waiting look-up takes a descriptor here, and the soft limit was meant for one program.</summary>
    public static unsafe void RaiseDescriptorLimit()
    {
        var limits = stackalloc ulong[2];
        var isKnown = Posix.SwapLimit(0, Posix.OpenFiles, null, limits) == 0;
        if (isKnown)
        {
            limits[0] = limits[1];
            _ = Posix.SwapLimit(0, Posix.OpenFiles, limits, null);
        }
    }

    /// <summary>Whether it has been started.</summary>
    /// <param name="run">This process's words up to the program, and its variables.</param>
    /// <param name="trace">The descriptor for the trace, if there is one.</param>
    public bool Start(Invocation run, int? trace)
    {
        using var listener = Folder.Listen();
        if (listener is null)
        {
            return false;
        }

        // A root without /dev has no null device, and writing to the listener fails harmlessly.
        using var nowhere = ProcessFiles.OrDefault(() => File.OpenHandle("/dev/null", access: FileAccess.ReadWrite));
        var unused = (int)(nowhere ?? listener).DangerousGetHandle();
        int[] streams = [(int)listener.DangerousGetHandle(), trace ?? unused, unused];
        var copies = Array.ConvertAll(streams, Posix.Copy);

        // The program's own words are left out, so that a search for its process does not find this one.
        byte[][] words = [Encoding.UTF8.GetBytes(Environment.ProcessPath!), .. run.Words[1..], "(helper)"u8.ToArray()];
        var helper = (run with { Words = words }).With(Variable, $"{FirstProcess} {Folder.Module}");
        return helper.SpawnDetached(Environment.ProcessPath!, copies);
    }

    /// <summary>
    /// The same text, with a path for which the helper needs neither the run's descriptors nor its working folder.
    /// </summary>
    public OptionText Locate(OptionText text, ResolverState state)
    {
        if (OptionTable.RowOf(text).Type != OptionTypes.Path || text.Value is not { } path)
        {
            return text;
        }

        // A pipe gives its content once, and a path such as /dev/stdin means another file to another process.
        var piped = Array.Find(state.Snapshot.Files, file => file.Path == path)?.Kept;
        if (
            piped is null
            && (Directory.Exists(path) || path.Split('/') is not ["", "dev" or "proc", "stdin" or "fd" or "self", ..])
        )
        {
            return text with { Value = Path.GetFullPath(path) };
        }

        Folder.KeepInput(text.Path[0], (piped ?? File.ReadAllBytes(path)).Span);
        return text with { Value = Folder.InputPath(text.Path[0]) };
    }
}
