using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles.Manual;

/// <summary>hostname(7) as FreeBSD and the Linux man-pages print it: the 4.3BSD walk, which RFC 1535 warns against.</summary>
internal sealed class ClassicProfile : Rfc1535Profile
{
    public override string Name => "classic";

    public override Dialect Dialect =>
        field ??= base.Dialect with
        {
            Suffixes = list =>
                base.Dialect.Suffixes(list)
                    .SelectMany(domain => list.IsLocalDomain ? NameSyntax.ParentsOf(domain).Prepend(domain) : [domain]),
        };

    public override string? Rule(Topic topic) =>
        topic switch
        {
            Topic.Parents => "classic also searches the parents of the local domain",
            Topic.Order => "classic tries every suffix first, whatever ndots is, and then the name as it is only if it has a dot",
            _ => base.Rule(topic),
        };

    protected override SearchOrder Unaliased(string name, ResolvConf conf) =>
        name.EndsWith('.')
            ? SearchOrder.Only(name, SearchReason.FinalDot)
            : new(
                name,
                SearchReason.SuffixesFirst,
                AsIsFirst: false,
                conf.Search.Domains,
                AsIsLast: name.Contains('.') || conf.Search.Domains is []
            );
}
