namespace Hostwalk.Configuration;

/// <summary>Servers that know the same names, and how to ask them. A name goes to one group, and never to another.</summary>
/// <param name="Domain">The suffix of its names, in lower case and without a final dot; empty for the default group.</param>
/// <param name="Servers">In order.</param>
/// <param name="TimeoutSeconds">The <c>timeout</c> of resolv.conf.</param>
/// <param name="Attempts">The <c>attempts</c> of resolv.conf.</param>
/// <param name="Flags">Its other options.</param>
internal readonly record struct ServerGroup(
    string Domain,
    ServerAddress[] Servers,
    int TimeoutSeconds,
    int Attempts,
    ResolverFlags Flags
)
{
    /// <summary>The protocol that a name is first asked over.</summary>
    public DnsProtocol Protocol => Has(ResolverFlags.UseTcp) ? DnsProtocol.Tcp : DnsProtocol.Udp;

    /// <inheritdoc cref="ResolvConf.TimeScale"/>
    public double TimeScale { get; init; } = 1;

    /// <summary>The time for a wait that a profile has worked out in whole seconds.</summary>
    public TimeSpan WaitOf(int seconds) => TimeSpan.FromSeconds(seconds) * TimeScale;

    public bool Has(ResolverFlags flag) => (Flags & flag) != 0;
}

/// <summary>Servers that get the names at or under a domain, in place of those of resolv.conf.</summary>
internal sealed record DomainServers(string Domain, ServerAddress[] Servers)
{
    public const string SettingName = "domain-server";

    public Setting ToSetting() => new(SettingName, $"{Domain} {string.Join(' ', Servers.AsEnumerable())}", Origin.Option);
}
