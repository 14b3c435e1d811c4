using Hostwalk.Configuration;
using Hostwalk.Profiles.Glibc;

namespace Hostwalk.Profiles.Manual;

/// <summary>hostname(7) as ISC BIND and NetBSD print it. What the page leaves open is as in glibc.</summary>
internal class Rfc1535Profile : GlibcProfile
{
    public override string Name => "rfc1535";

    public override string? Rule(Topic topic) => topic == Topic.Aliases ? $"{Name} asks for an alias's target alone" : null;

    public override SearchOrder OrderFor(string name, Snapshot snapshot) =>
        AliasAlone(name, snapshot) ?? Unaliased(name, snapshot.Dns);

    public override SearchOrder OrderForRecords(string name, Snapshot snapshot) => OrderFor(name, snapshot);

    protected virtual SearchOrder Unaliased(string name, ResolvConf conf) => Searched(name, conf);
}
