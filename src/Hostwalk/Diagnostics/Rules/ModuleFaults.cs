using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Sources;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>The modules that the real look-up would have asked, and this one could not.</summary>
internal static class ModuleFaults
{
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
        return skipped.Concat(borrowed);
    }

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
