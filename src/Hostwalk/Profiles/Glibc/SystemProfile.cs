using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Glibc;

/// <summary>
/// Off Linux the operating system answers for addresses, so that names of a VPN or mDNS keep working. Its search orders are those
/// that Windows' settings imply: they are shown in a plan, and taken for records.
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
            ReadsVariables = false,
            ReadsGlibcFiles = false,
            ReadSources = null,
        };

    public override SearchOrder OrderFor(string name, Snapshot snapshot) =>
        snapshot is { Windows: { } windows, HasOwnSearch: false }
            ? OfWindows(name, snapshot.Dns, windows.SearchesDottedNames)
            : base.OrderFor(name, snapshot);

    // The name of a service has dots, however short it is.
    public override SearchOrder OrderForRecords(string name, Snapshot snapshot) =>
        snapshot is { Windows: not null, HasOwnSearch: false }
            ? OfWindows(name, snapshot.Dns, searchesDotted: true)
            : base.OrderForRecords(name, snapshot);

    private static SearchOrder OfWindows(string name, ResolvConf conf, bool searchesDotted)
    {
        var suffixes = conf.Search.Domains;
        if (name.EndsWith('.'))
        {
            return SearchOrder.Only(name, SearchReason.FinalDot);
        }

        if (name.Contains('.'))
        {
            return new(name, SearchReason.Dotted, AsIsFirst: true, searchesDotted ? suffixes : [], AsIsLast: false);
        }

        return new(name, SearchReason.SuffixesFirst, AsIsFirst: false, suffixes, AsIsLast: suffixes is []);
    }
}
