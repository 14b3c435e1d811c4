using Hostwalk.Configuration;
using Hostwalk.Names;
using Hostwalk.Search;

namespace Hostwalk.Profiles;

/// <summary>
/// Off Linux the operating system answers for addresses, so that names of a VPN or mDNS keep working. Its routes are those that
/// Windows' settings imply: they are shown in a plan, and taken for records.
/// </summary>
internal sealed class SystemProfile : GlibcProfile
{
    public override string Name => "system";

    public override bool Delegates => true;

    public override Dialect Dialect =>
        field ??= base.Dialect with
        {
            Reader = "the system",
            Hosts = new(AddressSyntax.Zones),
            ReadsExtras = false,
            ReadSources = null,
        };

    public override Route RouteFor(string name, Snapshot snapshot) =>
        snapshot.Windows is { } windows
            ? OfWindows(name, snapshot.Dns, windows.SearchesDottedNames)
            : base.RouteFor(name, snapshot);

    // The name of a service has dots, however short it is.
    public override Route RouteForRecords(string name, Snapshot snapshot) =>
        snapshot.Windows is null ? base.RouteForRecords(name, snapshot) : OfWindows(name, snapshot.Dns, searchesDotted: true);

    private static Route OfWindows(string name, ResolvConf conf, bool searchesDotted)
    {
        var suffixes = conf.Search.Domains;
        if (name.EndsWith('.'))
        {
            return Route.Only(name, RouteReason.FinalDot);
        }

        if (name.Contains('.'))
        {
            return new(name, RouteReason.Dotted, AsIsFirst: true, searchesDotted ? suffixes : [], AsIsLast: false);
        }

        return new(name, RouteReason.SuffixesFirst, AsIsFirst: false, suffixes, AsIsLast: suffixes is []);
    }
}
