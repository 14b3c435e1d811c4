using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Sockets;
using System.Text;
using Hostwalk.Files;
using Hostwalk.Hooking;

namespace Hostwalk.Cli.Running;

/// <summary>
/// What the helper says to each question: the answer that its caller would have had, with what the options add.
/// </summary>
/// <param name="resolver">For a caller with this process's namespaces and variables.</param>
/// <param name="only">The family that an option has chosen, if any.</param>
/// <param name="trace">Told of each look-up.</param>
/// <param name="module">The path that a program must preload.</param>
internal sealed class RunAnswers(HostResolver resolver, AddressFamily only, RunTrace? trace, string module)
{
    private const int MostProgramsKept = 10_000;

    private static readonly string[] FileVariables = ["HOSTALIASES", "RESOLV_HOST_CONF"];
    private static readonly string[] Variables = ["LOCALDOMAIN", "RES_OPTIONS", "RESOLV_MULTI", .. FileVariables];

    private readonly ConcurrentDictionary<(string Path, FileStamp Stamp, string? GoDebug), string?> _obstacles = new();
    private readonly ConcurrentDictionary<string, bool> _told = new();

    public async Task<byte[]> AnswerAsync(byte[] bytes, Caller caller)
    {
        if (HookQuestion.ProgramIn(bytes) is { } program)
        {
            return ObstacleOf(program, caller) is { } obstacle ? Notice(caller, PreloadCheck.Warning(program, obstacle)) : [];
        }

        if (HookQuestion.Read(bytes) is not { } question)
        {
            return HookReply.Declined();
        }

        // A script may edit a file and ask at once, sooner than the resolver would look by itself.
        resolver.State.CheckFiles();
        using var own = ResolverOf(caller);
        var chosen = own ?? resolver;
        var lookup = chosen.State.Lookups.Lookup;
        if (only == AddressFamily.Unspecified && question.MustBePutOff(lookup))
        {
            return HookReply.Declined();
        }

        // Queries from this network would not be the caller's.
        var isShutOut = own?.State.Machine.Findings.Any(finding => finding.Code == FindingCodes.NamespaceNotEntered) == true;
        if (isShutOut && !lookup.IsListed(question.ToRequest()))
        {
            return
            [
                .. HookReply.Declined(),
                .. Notice(
                    caller,
                    "A child is in a namespace that only root may enter. It gets the hosts entries, "
                        + "and otherwise the system's answers."
                ),
            ];
        }

        var start = Stopwatch.GetTimestamp();
        var resolution = await LookUpAsync(chosen, question);
        trace?.Add(new(caller.ProcessId, question, resolution, Stopwatch.GetElapsedTime(start)));
        return HookReply.Write(question, resolution, chosen.State.Options);
    }

    private static bool HasOwnVariables(Caller caller) =>
        Array.Exists(Variables, name => caller.Variables.GetValueOrDefault(name) != Environment.GetEnvironmentVariable(name))
        || Array.Exists(FileVariables, name => !Path.IsPathRooted(caller.Variables.GetValueOrDefault(name, "/")));

    /// <summary>A resolver for this one question; null if the shared one serves.</summary>
    private HostResolver? ResolverOf(Caller caller)
    {
        var given = resolver.State.Options;
        var isElsewhere = given is { RootPath: null, ProcessId: null } && ProcessFiles.IsElsewhere(caller.ProcessId);
        if (given.ProcessId is not null || !(isElsewhere || HasOwnVariables(caller)))
        {
            return null;
        }

        var options = given.Copy();
        if (isElsewhere)
        {
            // It has called the module, so it goes by glibc, whatever else its file holds.
            options.Profile = options.Profile == ResolverProfile.Auto ? ResolverProfile.Glibc : options.Profile;
            options.ProcessId = caller.ProcessId;
            options.Environment = caller.Variables;
            return new(options);
        }

        var folder = ProcessFiles.WorkingFolder(caller.ProcessId);
        options.Machine = new() { Variable = caller.Variables.GetValueOrDefault, FullPath = path => Path.Combine(folder, path) };
        return new(options);
    }

    private ValueTask<Resolution> LookUpAsync(HostResolver chosen, HookQuestion question)
    {
        if (question.Address is { } address)
        {
            return chosen.ReverseAsync(address);
        }

        var family = question.Family == AddressFamily.Unspecified ? only : question.Family;
        if (only == AddressFamily.Unspecified || family == only)
        {
            return chosen.ResolveAsync(question.Name!, family);
        }

        var noData = new ResolutionData(question.Name!, ResolutionStatus.NoData, TimeProvider.System);
        return new(new Resolution(noData with { Reason = "an option leaves that family out" }));
    }

    private string? ObstacleOf(string program, Caller caller)
    {
        if (Invocation.Locate(program, caller.Variables.GetValueOrDefault("PATH")) is not { } located)
        {
            return null;
        }

        if (!caller.Variables.GetValueOrDefault("LD_PRELOAD", "").Contains(module, StringComparison.Ordinal))
        {
            return "it is started without LD_PRELOAD";
        }

        if (_obstacles.Count > MostProgramsKept)
        {
            _obstacles.Clear();
        }

        var path = Path.Combine(ProcessFiles.WorkingFolder(caller.ProcessId), located);
        var key = (path, FileStamp.Of(path), caller.Variables.GetValueOrDefault("GODEBUG"));
        return _obstacles.GetOrAdd(key, _ =>
            new PreloadCheck(caller.Variables.GetValueOrDefault, isChild: true).ObstacleOf(path)
        );
    }

    /// <summary>The line for the caller's standard error, the first time that it can be read.</summary>
    private byte[] Notice(Caller caller, string message)
    {
        if (ProcessFiles.DiscardsErrors(caller.ProcessId) || _told.Count >= MostProgramsKept)
        {
            return [];
        }

        var isFirst = _told.TryAdd(message, true);
        return isFirst ? Encoding.UTF8.GetBytes($"hostwalk: {Escaping.Escape(message)}\n") : [];
    }
}
