using System.Text;

namespace Hostwalk.Configuration;

/// <summary>Sees to it that each option takes effect, or else is reported.</summary>
internal static class OptionEffects
{
    /// <summary>
    /// Whether the options replace an input that systemd-resolved has its own copy of, so that it must not answer.
    /// </summary>
    public static bool BypassesResolved(ResolverOptions options) =>
        options.SetWith(OptionNeeds.DnsSettings | OptionNeeds.FilesSource) is not [];

    /// <summary>Whether they replace an input that the operating system's resolver cannot be given.</summary>
    public static bool BypassesSystem(ResolverOptions options) => options.SetWith(OptionNeeds.Profile) is not [];

    /// <summary>The text of <see cref="ResolverOptions.Sources"/> as a list; null if it is none.</summary>
    public static SourceList? ParseSources(string text)
    {
        var isOneLine = !text.AsSpan().ContainsAny("\r\n:,#") && Ascii.IsValid(text);
        return isOneLine && NsswitchReader.ReadRules(text) is [_, ..] rules ? new([.. rules], Origin.Option) : null;
    }

    /// <summary>The sources, with the hosts file and DNS doing the work of a systemd-resolved that is passed over.</summary>
    public static SourceList WithoutResolved(SourceList list, ResolverOptions options)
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
            Report(OptionNeeds.DnsSettings | OptionNeeds.OwnQueries, $"dns is not among the sources ({list.Origin})");
        }
        else if (list.Has(SourceRule.Resolved) && !BypassesResolved(options))
        {
            Report(OptionNeeds.OwnQueries, "systemd-resolved, where it runs, asks the servers itself");
        }

        if (!list.Has(SourceRule.Files))
        {
            Report(OptionNeeds.FilesSource, $"files is not among the sources ({list.Origin})");
        }

        // One set of options may well be tried under each profile.
        var unread = dialect.ReadSources is null ? OptionNeeds.Nsswitch : OptionNeeds.Nothing;
        unread |= dialect.ReadsExtras ? OptionNeeds.Nothing : OptionNeeds.GlibcFiles;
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
            .SetWith(~OptionNeeds.Profile)
            .Select(name => Unused(name, "the operating system's resolver answers"));

    private static Finding Unused(string name, string cause) =>
        Finding.Warning(
            FindingCodes.OptionUnused,
            Origin.Option,
            $"The option {name} is set, but {cause}.",
            "It has no effect.",
            "Remove it, or choose sources and a profile that use it."
        );
}
