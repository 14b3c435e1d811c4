using System.Globalization;
using Hostwalk.Configuration;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>The NSS modules that failed, and those that were not asked.</summary>
internal static class ModuleFaults
{
    private static readonly TimeSpan Slow = TimeSpan.FromSeconds(2);
    private static readonly string[] LocalNames = ["localhost", "localhost.localdomain", "_gateway", "_outbound"];

    public static IEnumerable<Finding> Of(Evidence evidence)
    {
        // systemd-resolved is also passed over on purpose, when an option replaces its settings.
        var skipped =
            from step in evidence.Sources
            where step.WasSkipped && step.Source != SourceRule.Files && evidence.IsForeign
            select Skipped(step.Source, evidence).AsNoteIf(!MayDiffer(step.Source, evidence));
        var borrowed =
            from module in evidence.Profile.BorrowedModules
            where !evidence.IsForRecords && MayDiffer(module, evidence)
            select Skipped(module, evidence);
        var ignored =
            from rule in evidence.Surroundings.IgnoredModules.Rules
            where !evidence.IsForRecords && MayDiffer(rule.Name, evidence)
            select Ignored(rule.Name, evidence);
        return [.. skipped, .. borrowed, .. ignored];
    }

    public static IEnumerable<Finding> Failures(Evidence evidence) =>
        from step in evidence.Sources
        where step.Source is not (SourceRule.Files or SourceRule.Dns or "") && evidence.Snapshot.Sources.Has(step.Source)
        where (step.HasFailed && !IsByDesign(step, evidence)) || step.Elapsed >= Slow
        select Finding.Warning(
            FindingCodes.SourceFailing,
            step.Origin,
            step.HasFailed
                ? $"The module {step.Source} failed after {InSeconds(step)}: {step.Description}."
                : $"The module {step.Source} took {InSeconds(step)}.",
            step.Action == SourceAction.Return
                ? "Programs wait for it, and get its verdict."
                : "Programs wait for it before the next source is asked.",
            step.Source switch
            {
                SourceRule.Resolved =>
                    "See \"resolvectl status\". It waits for a silent upstream, and for LLMNR and multicast DNS if they are on.",
                _ when SourceRule.IsMulticast(step.Source) && !step.HasFailed =>
                    "It waits that long when no neighbour answers. See that the device is on, and on this link.",
                _ => "Check the service behind it, or move it down the line.",
            }
        );

    // The module resolve says "try again" for a name that it passes to no server, which has a finding of its own.
    private static bool IsByDesign(SourceStep step, Evidence evidence) =>
        step.Source == SourceRule.Resolved
        && evidence.Endings is [.., var last]
        && evidence.ServerOf(last).Stub is { } stub
        && StubFaults.IsByDesign(stub, last);

    private static string InSeconds(SourceStep step) =>
        string.Create(CultureInfo.InvariantCulture, $"{step.Elapsed.TotalSeconds:F1} s");

    private static Finding Ignored(string module, Evidence evidence) =>
        Finding.Note(
            FindingCodes.ModuleIgnored,
            evidence.Surroundings.IgnoredModules.Origin,
            $"The module {module} is listed, but the resolver of {evidence.Profile.Dialect.Reader} loads no modules.",
            "Programs that use glibc may find the name through it.",
            "Put the name in DNS or the hosts file, or build the program to use glibc's resolver."
        );

    private static Finding Skipped(string module, Evidence evidence) =>
        Finding.Warning(
            FindingCodes.ModuleSkipped,
            evidence.Snapshot.Sources.Origin,
            $"The module {module} was not asked: {ModuleSource.WhyNotLoaded}.",
            "If it knows the name or ends the look-up, the real answer differs from this one.",
            ModuleSource.WayToLoad
        );

    // Two modules are known to take only some names. Any other is likely to matter if the rest found nothing.
    private static bool MayDiffer(string module, Evidence evidence)
    {
        if (evidence.IsReverse)
        {
            return !evidence.IsFound;
        }

        if (module == SourceRule.OwnNames)
        {
            return NameFaults.IsOwnName(evidence)
                || Array.Exists(LocalNames, name => NameSyntax.IsAtOrUnder(evidence.Name, name));
        }

        return SourceRule.IsMulticast(module) ? NameSyntax.IsAtOrUnder(evidence.Name, "local") : !evidence.IsFound;
    }
}
