using Hostwalk.Configuration;
using Hostwalk.Profiles;

namespace Hostwalk.Resolving;

/// <summary>What can truly be said of the settings while the operating system's resolver answers.</summary>
internal static class SystemConfiguration
{
    private static readonly Setting Sources = new("sources", SystemSource.Name, Origin.Default);
    private static readonly string[] Shown = ["hostname", "hosts", "host", DomainServers.SettingName, "nameserver", "search"];

    private static readonly Finding Implied = Finding.Note(
        FindingCodes.SettingsImplied,
        Origin.Default,
        "Windows' own resolver answers for addresses, and its steps cannot be seen.",
        "The servers, suffixes and candidates shown are what its settings imply. A VPN or a policy rule may change them.",
        "To see each query to those servers, choose a profile such as glibc."
    );

    public static ResolverConfiguration Of(Profile profile, Snapshot snapshot, ResolverOptions options)
    {
        var unused = OptionEffects.UnusedBySystem(options);
        if (snapshot.Windows is not { } windows)
        {
            return new(profile.Name, () => [Sources], [.. unused]);
        }

        // How Windows takes a slip in its hosts file is not known here, so no repair is reported.
        var flaws = snapshot.Findings.Where(finding => finding.Code is FindingCodes.FileUnreadable or FindingCodes.FileRefused);
        return new(
            profile.Name,
            () => [Sources, .. snapshot.Settings().Where(setting => Shown.Contains(setting.Name)), .. windows.Settings],
            [.. unused, .. flaws, Implied]
        );
    }
}
