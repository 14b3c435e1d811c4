using System.Text;

namespace Hostwalk.Configuration;

/// <summary>Sees to it that each option takes effect, or else is reported.</summary>
internal static class OptionEffects
{
    /// <summary>Whether the options replace the servers of every name, so that systemd-resolved must not answer.</summary>
    public static bool BypassesResolved(ResolverOptions options) => options.SetWith(OptionNeeds.OwnServers) is not [];

    /// <summary>Whether they replace an input that the operating system's resolver cannot be given.</summary>
    public static bool BypassesSystem(ResolverOptions options) => options.SetWith(OptionNeeds.Profile) is not [];

    /// <summary>The text of <see cref="ResolverOptions.Sources"/> as a list; null if it is none.</summary>
    public static SourceList? ParseSources(string text)
    {
        var isOneLine = !text.AsSpan().ContainsAny("\r\n:,#") && Ascii.IsValid(text);
        return isOneLine && NsswitchReader.ReadRules(text) is [_, ..] rules ? new([.. rules], Origin.Option) : null;
    }

    /// <summary>The sources as the options leave them.</summary>
    public static SourceList Apply(SourceList list, ResolverOptions options)
    {
        if (BypassesResolved(options))
        {
            return WithStandInsForResolved(list);
        }

        return NeedsFilesFirst(options) ? WithFilesBeforeResolved(list) : list;
    }

    /// <summary>Whether a system resolver would not find the right hosts line, given another file or a full name.</summary>
    public static bool NeedsFilesFirst(ResolverOptions options) =>
        options.SetWith(OptionNeeds.FilesSource | OptionNeeds.OwnSearch) is not [];

    /// <summary>The sources for a name that no system resolver may be given: DNS and the hosts file do its work.</summary>
    public static SourceList ForOwnNames(SourceList list)
    {
        var rules = Array.FindAll(WithStandInsForResolved(list).Rules, rule => rule.Name != SourceRule.Resolved);
        var lacksDns = list.Origin != Origin.Option && !Array.Exists(rules, rule => rule.Name == SourceRule.Dns);
        return list with { Rules = lacksDns ? [.. rules, new(SourceRule.Dns)] : rules };
    }

    private static SourceList WithFilesBeforeResolved(SourceList list)
    {
        var before = list.Rules.TakeWhile(rule => rule.Name is not (SourceRule.Resolved or SourceRule.Files)).ToArray();
        return list.Rules[before.Length..] is [{ Name: SourceRule.Resolved }, ..] rest
            ? list with { Rules = [.. before, new(SourceRule.Files), .. rest.Where(rule => rule.Name != SourceRule.Files)] }
            : list;
    }

    // systemd-resolved stays on the list, so that an explanation can say that it was passed over.
    private static SourceList WithStandInsForResolved(SourceList list)
    {
        var at = Array.FindIndex(list.Rules, rule => rule.Name == SourceRule.Resolved);
        if (at < 0)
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
        if (list.Has(SourceRule.Resolved) && !BypassesResolved(options))
        {
            Report(QueryNeeds(options), "systemd-resolved, where it runs, asks the servers itself");
        }
        else if (!list.Has(SourceRule.Dns))
        {
            var needs = OptionNeeds.OwnServers | OptionNeeds.OwnSearch | OptionNeeds.OwnQueries;
            Report(needs, $"dns is not among the sources ({list.Origin})");
        }

        if (!list.Has(SourceRule.Files))
        {
            Report(OptionNeeds.FilesSource, $"files is not among the sources ({list.Origin})");
        }

        // One set of options may well be tried under each profile.
        var unread = dialect.ReadSources is null ? OptionNeeds.Nsswitch : OptionNeeds.Nothing;
        unread |= dialect.ReadsGlibcFiles ? OptionNeeds.Nothing : OptionNeeds.GlibcFiles;
        Report(unread, $"{dialect.Reader} does not read that", isHarmless: true);

        void Report(OptionNeeds unmet, string cause, bool isHarmless = false)
        {
            foreach (var name in options.SetWith(unmet))
            {
                findings.Add(Unused(name, cause).AsNoteIf(isHarmless));
            }
        }
    }

    /// <summary>The options that do nothing while the operating system's resolver answers.</summary>
    public static IEnumerable<Finding> UnusedBySystem(ResolverOptions options) =>
        options
            .SetWith(QueryNeeds(options) | OptionNeeds.Nsswitch | OptionNeeds.GlibcFiles)
            .Select(name => Unused(name, "the operating system's resolver answers"));

    // A domain's own servers are asked by this library, whoever answers for the other names.
    private static OptionNeeds QueryNeeds(ResolverOptions options) =>
        options.DomainServers.Count > 0 ? OptionNeeds.Nothing : OptionNeeds.OwnQueries;

    private static Finding Unused(string name, string cause) =>
        Finding.Warning(
            FindingCodes.OptionUnused,
            Origin.Option,
            $"The option {name} is set, but {cause}.",
            "It has no effect.",
            "Remove it, or choose sources and a profile that use it."
        );
}
