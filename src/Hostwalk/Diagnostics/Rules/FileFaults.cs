using System.IO.Enumeration;
using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>What the files did to this look-up.</summary>
internal static class FileFaults
{
    public static IEnumerable<Finding?> Of(Evidence evidence) =>
        [.. UselessHostsLines(evidence), SourceHidesDns(evidence), SourceHidesHosts(evidence), HostsHidesDns(evidence)];

    /// <summary>Whether a flaw is why the look-up asked a server that cannot answer.</summary>
    public static bool Misleads(Finding flaw, ServerRecord server)
    {
        if (server.Unanswered is null || server.HasReplied)
        {
            return false;
        }

        if (server.Place.Kind != OriginKind.Default)
        {
            return flaw.Code == FindingCodes.BadZone && flaw.Subject == server.AsWritten;
        }

        var losesServers =
            flaw.Code is FindingCodes.DanglingLink or FindingCodes.FileUnreadable or FindingCodes.BadAddress or FindingCodes.Utf16
            || flaw.CorrectedLine?.StartsWith("nameserver", StringComparison.Ordinal) == true;
        return losesServers
            && flaw.Severity != FindingSeverity.Note
            && flaw.Place.Name == server.Evidence.Snapshot.DnsOrigin.Name;
    }

    /// <summary>Whether a flaw may well be the root of how this look-up went, rather than just be there.</summary>
    public static bool BearsOn(Finding flaw, Evidence evidence)
    {
        var isFileLost =
            flaw.Code is FindingCodes.DanglingLink or FindingCodes.FileUnreadable && flaw.Place == evidence.Snapshot.HostsOrigin;
        return flaw.Code is FindingCodes.StaleView or FindingCodes.NamespaceNotEntered or FindingCodes.FileRefused
            || (isFileLost && !evidence.IsFound && !evidence.IsForRecords)
            || Array.Exists(evidence.Servers, server => Misleads(flaw, new(evidence, server)));
    }

    /// <summary>
    /// Whether a flaw lies in what this look-up went by, and could have changed its end here or in another program.
    /// </summary>
    public static bool MayMatter(Finding flaw, Evidence evidence)
    {
        var snapshot = evidence.Snapshot;
        if (flaw.Code == FindingCodes.OptionUnused)
        {
            return true;
        }

        if (flaw.Code == FindingCodes.ExtraServer)
        {
            return evidence.Endings is [_, ..] endings && Array.TrueForAll(endings, ending => ending.IsLetDown());
        }

        // A slip that was forgiven here still misleads other programs.
        var mayDiffer = flaw.IsRepair || !evidence.IsFound;
        if (flaw.Place.Name == snapshot.HostsOrigin.Name)
        {
            var isAboutLine = flaw.Code is not (FindingCodes.Utf16 or FindingCodes.LineEnds) && flaw.CorrectedLine is not null;
            return mayDiffer
                && (!isAboutLine || flaw.CorrectedLine!.Contains(evidence.BareName, StringComparison.OrdinalIgnoreCase));
        }

        var isForDns = flaw.Place.Name == snapshot.DnsOrigin.Name || flaw.Place.Kind == OriginKind.Variable;
        return mayDiffer && (!isForDns || evidence.HasAsked(SourceRule.Dns));
    }

    private static IEnumerable<Finding> UselessHostsLines(Evidence evidence)
    {
        // systemd-resolved reads the hosts file too.
        var isMissed = Array.Exists(evidence.Sources, step =>
            step is { Source: SourceRule.Files, Entry: null } or { Source: SourceRule.Resolved, Status: SourceStatus.NotFound }
        );
        if (!isMissed || evidence.IsReverse || evidence.Snapshot.Hosts is not { } hosts)
        {
            return [];
        }

        var broken =
            from line in hosts.Mentions(evidence.BareName)
            where HostsCheck.LacksAddress(line)
            select HostsCheck.BadAddress(line, hosts, evidence.Profile);
        var patterns =
            from line in hosts.Patterns()
            from pattern in line.Names
            where pattern.Contains('*') && FileSystemName.MatchesSimpleExpression(pattern, evidence.BareName)
            select HostsCheck.Pattern(line, pattern, hosts);
        var overdone = HostsCheck.MoreThanNames(hosts.Holding(evidence.BareName), hosts, host => host == evidence.BareName);
        return broken.Concat(patterns).Concat(overdone).Take(Limits.FindingsPerCode);
    }

    private static Finding? SourceHidesDns(Evidence evidence)
    {
        if (evidence.StopBeforeDns is not { } stop || WordOfDns(evidence) is not { } word)
        {
            return null;
        }

        var rules = evidence.Snapshot.Sources.Rules;
        var rule = Array.Find(rules, rule => rule.Name == stop.Source)!;
        return Finding.Warning(
            FindingCodes.SourceHidesDns,
            stop.Origin,
            $"\"{rule}\" ended the look-up before dns, {word}.",
            "Programs do not get that answer.",
            SourceRule.IsMulticast(rule.Name)
                ? "Names under .local belong to multicast DNS. Move the name to another domain, or remove the action."
                : "Remove the action, or put dns before that source.",
            $"hosts: {string.Join(' ', rules.Select(other => other == rule ? new(rule.Name) : other))}"
        );
    }

    private static string? WordOfDns(Evidence evidence) =>
        evidence.HiddenAnswer switch
        {
            { Addresses: [_, ..] } hidden when evidence.IsReverse => $"which gives {hidden.CanonicalName}",
            { Addresses: [_, ..] } hidden => $"which gives {hidden.Addresses.InWords()} for {hidden.CanonicalName}",
            _ when evidence is { IsEndedByMulticast: true, AddressesBehindStub: [_, ..] known } =>
                $"where the stub's upstream gives {known.InWords()}",
            _ => null,
        };

    private static Finding? SourceHidesHosts(Evidence evidence)
    {
        if (
            !evidence.IsForAddresses
            || evidence.StopBefore(SourceRule.Files) is not { } stop
            || evidence.Snapshot.Hosts is not { } hosts
        )
        {
            return null;
        }

        var line = Array.Find(hosts.Find(evidence.Name), line => line.Address!.Value.Address.Fits(evidence.Request.Family));
        if (line is null || evidence.Resolution.Addresses.Contains(line.Address!.Value.Address))
        {
            return null;
        }

        var rules = evidence.Snapshot.Sources.Rules;
        var others = rules.Where(rule => rule.Name != SourceRule.Files);
        var finding = Finding.Warning(
            FindingCodes.SourceHidesHosts,
            stop.Origin,
            $"\"{Array.Find(rules, rule => rule.Name == stop.Source)}\" ended the look-up before files.",
            $"{hosts.OriginOf(line)}, which gives {line.AddressText}, is not used.",
            "Put files first, if that line is meant to count.",
            $"hosts: {SourceRule.Files} {string.Join(' ', others)}"
        );

        // After a source that has answered, the hosts file may be meant as a fallback.
        return finding.AsNoteIf(evidence.IsFound);
    }

    private static Finding? HostsHidesDns(Evidence evidence)
    {
        // A stub may repeat the hosts file, so the word of its upstream comes first.
        var behindStub = evidence.AddressesBehindStub;
        var hidden = behindStub is [] ? evidence.HiddenAnswer?.Addresses ?? [] : behindStub;
        if (evidence.HostsEntry is not { } entry || hidden is [])
        {
            return null;
        }

        var listed = evidence.Resolution.Addresses;
        if (hidden.ToHashSet().SetEquals(listed))
        {
            return null;
        }

        var finding = Finding.Warning(
            FindingCodes.HostsHidesDns,
            entry,
            $"The entry at {entry} hides DNS, which gives {hidden.InWords()}.",
            behindStub is []
                ? "Programs use the entry, while dig shows the other answer."
                : "Programs use the entry, and the stub may repeat it to dig.",
            "Remove the entry if it is out of date."
        );

        // Installers and cloud agents give the machine's own name a loopback address, or one of those in DNS, on purpose.
        var isOwn = FirstLabel(evidence.Name)
            .Equals(FirstLabel(evidence.Snapshot.HostName.Value), StringComparison.OrdinalIgnoreCase);
        return finding.AsNoteIf(isOwn && listed.All(address => IPAddress.IsLoopback(address) || hidden.Contains(address)));
    }

    private static string FirstLabel(string name) => name.Split('.')[0];
}
