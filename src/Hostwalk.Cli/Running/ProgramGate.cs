using System.Collections.Concurrent;
using System.Runtime.Versioning;
using System.Text;
using Hostwalk.Host;
using Hostwalk.Resolving;

namespace Hostwalk.Cli.Running;

/// <summary>What becomes of a program that a run is about to start. src/native/hostwalk.h has the same values.</summary>
internal enum Admission : byte
{
    Start,
    Refuse,
    StartWithHostsFile,
}

/// <summary>Decides whether the run's program, or a child of it, may start. Any thread may call it.</summary>
[SupportedOSPlatform("linux")]
internal sealed class ProgramGate(ResolverState state, RunSettings settings, RunFolder folder, bool isForChildren)
{
    private const int MostProgramsKept = 10_000;

    private readonly ConcurrentDictionary<(string Path, FileStamp Stamp, string? GoDebug), Obstacle?> _obstacles = new();

    /// <summary>The verdict on a program that no module can reach, with the line for the user.</summary>
    public static (Admission Verdict, string Message) Unreached(string program, string cause, RunSettings settings)
    {
        var fact = $"The look-ups of {program} cannot be reached: {cause}.";
        return settings.IsStrict
            ? (
                Admission.Refuse,
                $"{fact} It would not get the answers that you chose, so it is not started. {RunSettings.AllowFlag} starts it."
            )
            : (Admission.Start, $"{fact} It runs all the same.");
    }

    /// <summary>The verdict, and any line for the user.</summary>
    /// <param name="program">A path, or a name to search for.</param>
    /// <param name="variable">The program's environment.</param>
    /// <param name="workingFolder">Where it starts.</param>
    public (Admission Verdict, string? Message) Judge(string program, Func<string, string?> variable, string workingFolder)
    {
        if (Invocation.Locate(program, variable("PATH")) is not { } located)
        {
            return (Admission.Start, null);
        }

        if (!RunFolder.IsEnrolled(variable))
        {
            return Unreached(program, "it is started without LD_PRELOAD", settings);
        }

        if (ObstacleOf(Path.Combine(workingFolder, located), variable) is not { } obstacle)
        {
            return (Admission.Start, null);
        }

        // The module makes the mount from within a shell, since only a process with one thread may do that without root.
        var mayMount =
            obstacle.ReadsHostsFile
            && HostsFile.CanServe(state, settings.Family)
            && ObstacleOf(Invocation.Shell, variable) is null;
        var isWritten = mayMount && folder.TryKeepHostsFile(Encoding.UTF8.GetBytes(HostsFile.TextFor(state)));
        return isWritten ? (Admission.StartWithHostsFile, null) : Unreached(program, obstacle.Cause, settings);
    }

    private Obstacle? ObstacleOf(string path, Func<string, string?> variable)
    {
        if (_obstacles.Count > MostProgramsKept)
        {
            _obstacles.Clear();
        }

        return _obstacles.GetOrAdd((path, FileStamp.Of(path), variable("GODEBUG")), _ =>
            new PreloadCheck(variable, isForChildren).ObstacleOf(path)
        );
    }
}
