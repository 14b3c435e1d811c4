using Hostwalk.Diagnostics.Rules;

namespace Hostwalk.Diagnostics;

/// <summary>Puts the evidence before every rule, and their findings in order: the root cause first.</summary>
internal static class Diagnosis
{
    // Findings that are guessed from the name's form alone. They are left out when one of the causes below is proved.
    private static readonly string[] Guesses =
    [
        FindingCodes.OwnNameUnknown,
        FindingCodes.NoLocalhost,
        FindingCodes.ClusterDomain,
        FindingCodes.EngineName,
        FindingCodes.PrivateName,
        FindingCodes.ContainerName,
        FindingCodes.ProxySet,
    ];

    private static readonly string[] Causes =
    [
        FindingCodes.ModuleSkipped,
        FindingCodes.SourceHidesDns,
        FindingCodes.StubHidesDns,
        FindingCodes.ServersDisagree,
        FindingCodes.OtherFamilyOnly,
        FindingCodes.DanglingCname,
        FindingCodes.BadAddress,
        FindingCodes.HostsWildcard,
        FindingCodes.NameIsUrl,
        FindingCodes.NameHasPort,
        FindingCodes.FileUnreadable,
        FindingCodes.DanglingLink,
    ];

    public static Finding[] Of(Evidence evidence)
    {
        var isBearing = evidence.ConfigurationFindings.ToLookup(flaw => FileFaults.BearsOn(flaw, evidence));
        Finding[] found = [.. isBearing[true], .. ByRules(evidence).OfType<Finding>()];
        var hasCause = Array.Exists(found, finding => finding.Severity != FindingSeverity.Note && Causes.Contains(finding.Code));
        var kept = found.Where(finding => !(hasCause && Guesses.Contains(finding.Code)));
        var others = isBearing[false].Select(flaw => flaw.AsNoteIf(!FileFaults.MayMatter(flaw, evidence)));
        return [.. kept.Concat(others).OrderByDescending(finding => finding.Severity)];
    }

    // In the order in which a look-up meets them.
    private static IEnumerable<Finding?> ByRules(Evidence evidence)
    {
        var barred = AnswerFaults.Barred(evidence);
        if (barred is not null && !evidence.IsFound)
        {
            return [barred];
        }

        if (NameFaults.NotAName(evidence) is { } mistake)
        {
            return [mistake];
        }

        return
        [
            .. ModuleFaults.Of(evidence),
            .. FileFaults.Of(evidence),
            .. ServerFaults.Of(evidence),
            .. ModuleFaults.Failures(evidence),
            barred,
            .. AnswerFaults.Of(evidence),
            .. SearchFaults.Of(evidence),
            .. NameFaults.Of(evidence),
            .. NetworkFaults.Of(evidence),
        ];
    }
}
