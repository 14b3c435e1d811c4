using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.Versioning;
using System.Text;
using Hostwalk.Clients;
using Hostwalk.Configuration;

namespace Hostwalk.Cli.Running;

/// <summary>
/// What the helper says to each question: the answer that its caller would have had, with what the options add.
/// </summary>
/// <param name="resolver">For a caller with this process's namespaces and variables.</param>
/// <param name="settings">The run's.</param>
/// <param name="trace">Told of each look-up.</param>
/// <param name="gate">Decides which programs may start.</param>
[SupportedOSPlatform("linux")]
internal sealed class RunAnswers(HostResolver resolver, RunSettings settings, RunTrace? trace, ProgramGate gate)
{
    private const int MostNoticesKept = 10_000;

    private static readonly string[] FileVariables = ["HOSTALIASES", "RESOLV_HOST_CONF"];
    private static readonly string[] Variables = ["LOCALDOMAIN", "RES_OPTIONS", "RESOLV_MULTI", .. FileVariables];

    private readonly ConcurrentDictionary<string, bool> _told = new();

    // Entries change the answers of their own names alone, and any other option may change that of every name.
    private bool MaySystemAnswer =>
        !settings.IsStrict
        || (
            settings.Family == AddressFamily.Unspecified
            && resolver.State.Options.ChangingAnswers() is [{ Name: nameof(ResolverOptions.HostEntries) }]
        );

    public async Task<byte[]> AnswerAsync(byte[] bytes, Caller caller)
    {
        if (HookQuestion.ProgramIn(bytes) is { } program)
        {
            return Admit(program, caller);
        }

        if (HookQuestion.Read(bytes) is not { } question)
        {
            return MaySystemAnswer ? HookReply.Declined() : HookReply.Failure();
        }

        // A script may edit a file and ask at once, sooner than the resolver would look by itself.
        resolver.State.CheckFiles();
        using var own = ResolverOf(caller);
        var chosen = own ?? resolver;
        var lookup = chosen.State.Lookups.Lookup;
        if (settings.Family == AddressFamily.Unspecified && question.MustBePutOff(lookup))
        {
            return HookReply.Declined();
        }

        // Queries from this network would not be the caller's.
        var isShutOut = own?.State.Machine.Findings.Any(finding => finding.Code == FindingCodes.NamespaceNotEntered) == true;
        if (isShutOut && !lookup.IsListed(question.ToRequest()))
        {
            var rest = MaySystemAnswer ? "and otherwise the system's answers" : "and its other look-ups fail";
            var message = $"A child is in a namespace that only root may enter. It gets the hosts entries, {rest}.";
            return [.. MaySystemAnswer ? HookReply.Declined() : HookReply.Failure(), .. Notice(caller, message)];
        }

        var start = Stopwatch.GetTimestamp();
        var resolution = await LookUpAsync(chosen, question);
        trace?.Add(new(caller.ProcessId, question, resolution, Stopwatch.GetElapsedTime(start)));
        return HookReply.Write(question, resolution, chosen.State.Options);
    }

    private static byte[] Line(string message) => Encoding.UTF8.GetBytes($"hostwalk: {Escaping.Escape(message)}\n");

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

        var family = question.Family == AddressFamily.Unspecified ? settings.Family : question.Family;
        if (settings.Family == AddressFamily.Unspecified || family == settings.Family)
        {
            return chosen.ResolveAsync(question.Name!, family);
        }

        var noData = new ResolutionData(question.Name!, ResolutionStatus.NoData, TimeProvider.System);
        return new(new Resolution(noData with { Reason = "an option leaves that family out" }));
    }

    private byte[] Admit(string program, Caller caller)
    {
        var (verdict, message) = gate.Judge(
            program,
            caller.Variables.GetValueOrDefault,
            ProcessFiles.WorkingFolder(caller.ProcessId)
        );
        return verdict == Admission.Refuse ? [(byte)verdict, .. Line(message!)] : [(byte)verdict, .. Notice(caller, message)];
    }

    /// <summary>The line for the caller's standard error, the first time that it can be read.</summary>
    private byte[] Notice(Caller caller, string? message)
    {
        if (message is null || ProcessFiles.DiscardsErrors(caller.ProcessId) || _told.Count >= MostNoticesKept)
        {
            return [];
        }

        var isFirst = _told.TryAdd(message, true);
        return isFirst ? Line(message) : [];
    }
}
