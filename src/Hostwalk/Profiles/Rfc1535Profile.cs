using Hostwalk.Configuration;
using Hostwalk.Search;

namespace Hostwalk.Profiles;

/// <summary>hostname(7) as ISC BIND and NetBSD print it. What the page leaves open is as in glibc.</summary>
internal class Rfc1535Profile : GlibcProfile
{
    public override string Name => "rfc1535";

    public override string? Rule(Topic topic) => topic == Topic.Aliases ? $"{Name} asks for an alias's target alone" : null;

    public override Route RouteFor(string name, Snapshot snapshot) => AliasAlone(name, snapshot) ?? Unaliased(name, snapshot.Dns);

    public override Route RouteForRecords(string name, Snapshot snapshot) => RouteFor(name, snapshot);

    protected virtual Route Unaliased(string name, ResolvConf conf) => Searched(name, conf);
}
