using System.Text;

namespace Hostwalk.Configuration;

/// <summary>Sees to it that each option takes effect, or else is reported.</summary>
internal static class OptionEffects
{
    /// <summary>
    /// Whether the options replace an input that systemd-resolved has its own copy of, so that it must not answer.
    /// </summary>
    public static bool BypassesResolved(ResolverOptions options) => DnsSettings(options).Count + HostsSettings(options).Count > 0;

    /// <summary>Whether they replace an input that the operating system's resolver cannot be given.</summary>
    public static bool BypassesSystem(ResolverOptions options) =>
        options is not { Servers: [], ResolvConfPath: null, HostsPath: null, SearchDomains: null, Ndots: null, Sources: null }
        || options.UseTcp;

    /// <summary>The text of <see cref="ResolverOptions.Sources"/> as a list; null if it is none.</summary>
    public static SourceList? ParseSources(string text)
    {
        var isOneLine = !text.AsSpan().ContainsAny("\r\n:,#") && Ascii.IsValid(text);
        return isOneLine && NsswitchReader.ReadRules(text) is [_, ..] rules ? new([.. rules], Origin.Option) : null;
    }

    /// <summary>The sources, with the hosts file and DNS doing the work of a systemd-resolved that is passed over.</summary>
    public static SourceList WithStandIns(SourceList list, ResolverOptions options)
    {
        var at = Array.FindIndex(list.Rules, rule => rule.Name == SourceRule.Resolved);
        if (at < 0 || !BypassesResolved(options))
        {
            return list;
        }

        var before = list.Rules[..at];
        var after = list.Rules[(at + 1)..];
        var needsFiles = !before.Concat(after.Take(1)).Any(rule => rule.Name == SourceRule.Files);
        SourceRule[] files = needsFiles ? [new(SourceRule.Files)] : [];
        SourceRule[] dns = list.Has(SourceRule.Dns) ? [] : [new(SourceRule.Dns)];
        var skipped = list.Rules[at] with { Actions = [.. list.Rules[at].Actions] };
        skipped.Actions[(int)SourceStatus.Unavailable] = SourceAction.Continue;
        var leading = after.TakeWhile(rule => rule.Name == SourceRule.Files).ToArray();
        return list with { Rules = [.. before, skipped, .. files, .. leading, .. dns, .. after[leading.Length..]] };
    }

    public static void ReportUnused(SourceList list, ResolverOptions options, Dialect dialect, FindingList findings)
    {
        if (!list.Has(SourceRule.Dns))
        {
            Report(DnsSettings(options).Concat(DnsTuning(options)), $"dns is not among the sources ({list.Origin})");
        }
        else if (list.Has(SourceRule.Resolved) && !BypassesResolved(options))
        {
            Report(DnsTuning(options), "systemd-resolved, where it runs, asks the servers itself");
        }

        if (!list.Has(SourceRule.Files))
        {
            Report(HostsSettings(options), $"files is not among the sources ({list.Origin})");
        }

        // One set of options may well be tried under each profile.
        Report(UnreadInputs(options, dialect), $"{dialect.Reader} does not read that", isHarmless: true);

        void Report(IEnumerable<string> names, string cause, bool isHarmless = false)
        {
            foreach (var name in names)
            {
                findings.Add(Unused(name, cause).AsNoteIf(isHarmless));
            }
        }
    }

    /// <summary>The options that do nothing while the operating system's resolver answers.</summary>
    public static IEnumerable<Finding> UnusedBySystem(ResolverOptions options) =>
        DnsSettings(options)
            .Concat(DnsTuning(options))
            .Concat(Set((options.NsswitchPath, nameof(options.NsswitchPath)), (options.GaiConfPath, nameof(options.GaiConfPath))))
            .Concat(HostsSettings(options))
            .Select(name => Unused(name, "the operating system's resolver answers"));

    private static Finding Unused(string name, string cause) =>
        Finding.Warning(
            "option-unused",
            Origin.Option,
            $"The option {name} is set, but {cause}.",
            "It has no effect.",
            "Remove it, or choose sources and a profile that use it."
        );

    private static List<string> DnsSettings(ResolverOptions options) =>
        Set(
            (options.Servers.FirstOrDefault(), nameof(options.Servers)),
            (options.ResolvConfPath, nameof(options.ResolvConfPath)),
            (options.SearchDomains, nameof(options.SearchDomains)),
            (options.Ndots, nameof(options.Ndots)),
            (options.Timeout, nameof(options.Timeout)),
            (options.Attempts, nameof(options.Attempts)),
            (options.UseTcp ? "on" : null, nameof(options.UseTcp)),
            (options.HostName, nameof(options.HostName)),
            (DnsVariable(options), nameof(options.Environment))
        );

    private static string? DnsVariable(ResolverOptions options) =>
        options.Environment?.Keys.FirstOrDefault(name => name is "LOCALDOMAIN" or "RES_OPTIONS" or "HOSTALIASES");

    private static List<string> DnsTuning(ResolverOptions options) =>
        Set(
            (options.ParallelSearch ? "on" : null, nameof(options.ParallelSearch)),
            (options.MaxQueriesInFlight, nameof(options.MaxQueriesInFlight))
        );

    private static List<string> HostsSettings(ResolverOptions options) =>
        Set((options.HostsPath, nameof(options.HostsPath)), (options.HostConfPath, nameof(options.HostConfPath)));

    private static List<string> UnreadInputs(ResolverOptions options, Dialect dialect) =>
        Set(
            (dialect.ReadSources is null ? options.NsswitchPath : null, nameof(options.NsswitchPath)),
            (dialect.ReadsExtras ? null : options.HostConfPath, nameof(options.HostConfPath)),
            (dialect.ReadsExtras ? null : options.GaiConfPath, nameof(options.GaiConfPath))
        );

    private static List<string> Set(params (object? Value, string Name)[] options)
    {
        var names = new List<string>();
        foreach (var (value, name) in options)
        {
            if (value is not null)
            {
                names.Add(name);
            }
        }

        return names;
    }
}
