using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Transport;

namespace Hostwalk;

/// <summary>
/// What a <see cref="HostResolver"/> should do differently from the system. Nothing needs to be set. The resolver takes a
/// copy, and what is set here stays in force when files are reloaded.
/// </summary>
public sealed class ResolverOptions
{
    /// <summary>Whose rules to follow. By default, those of the system's own C library.</summary>
    public ResolverProfile Profile { get; set; }

    /// <summary>
    /// Whether to ask for all candidates at once. The answer is the same and comes sooner, but the name server sees names
    /// that the walk in order might not have asked for, so it is off by default.
    /// </summary>
    public bool ParallelSearch { get; set; }

    /// <summary>
    /// Whether to read files byte for byte as the profile's resolver does, rather than as their author meant them.
    /// </summary>
    public bool ReadExactly { get; set; }

    /// <summary>
    /// A folder to read in place of <c>/</c>, such as an unpacked image. Links stay inside it, and no code is loaded from it.
    /// </summary>
    public string? RootPath { get; set; }

    /// <summary>
    /// A running process whose files, environment, host name, resolver and network to use. It implies <see cref="ReadExactly"/>.
    /// </summary>
    public int? ProcessId { get; set; }

    /// <summary>A file in place of <c>/etc/resolv.conf</c>.</summary>
    public string? ResolvConfPath { get; set; }

    /// <summary>A file in place of <c>/etc/hosts</c>.</summary>
    public string? HostsPath { get; set; }

    /// <summary>A file in place of <c>/etc/nsswitch.conf</c>.</summary>
    public string? NsswitchPath { get; set; }

    /// <summary>A file in place of <c>/etc/host.conf</c>.</summary>
    public string? HostConfPath { get; set; }

    /// <summary>A file in place of <c>/etc/gai.conf</c>.</summary>
    public string? GaiConfPath { get; set; }

    /// <summary>Variables in place of the process's environment.</summary>
    public IDictionary<string, string>? Environment { get; set; }

    /// <summary>A name in place of the machine's host name.</summary>
    public string? HostName { get; set; }

    /// <summary>
    /// Up to 8 name servers in place of those in resolv.conf, each as <c>ADDRESS</c>, <c>IPv4:PORT</c> or <c>[IPv6]:PORT</c>.
    /// After <see cref="EncryptedServerExtensions.EnableEncryptedServers"/>, they may be <c>tls://</c> or <c>https://</c> URLs.
    /// </summary>
    public IList<string> Servers { get; set; } = [];

    /// <summary>A search list in place of the configured one. An empty list turns searching off.</summary>
    public IList<string>? SearchDomains { get; set; }

    /// <summary>The dots, 0 to 15, that a name needs to be tried as it is first.</summary>
    public int? Ndots { get; set; }

    /// <summary>The <c>timeout</c> of resolv.conf: from a millisecond to an hour.</summary>
    public TimeSpan? Timeout { get; set; }

    /// <summary>The <c>attempts</c> of resolv.conf: from 1 to 100.</summary>
    public int? Attempts { get; set; }

    /// <summary>Whether to ask over TCP, as <c>options use-vc</c> does, and under any profile.</summary>
    public bool UseTcp { get; set; }

    /// <summary>
    /// Lines as in a hosts file, such as <c>"10.0.0.5 db"</c>, which are consulted before every source. <c>*.example</c> stands
    /// for all the names under <c>example</c>, and the most specific entry wins.
    /// </summary>
    public IList<string> HostEntries { get; set; } = [];

    /// <summary>
    /// The sources in place of the <c>hosts:</c> line of nsswitch.conf, such as <c>"files dns"</c>, under any profile. With
    /// <c>"files"</c> and <see cref="HostEntries"/>, a test's resolver sends nothing.
    /// </summary>
    public string? Sources { get; set; }

    /// <summary>
    /// Whether successive connections and <c>GetHostAddresses</c> calls start at successive addresses, among those from DNS that
    /// the sorting rules rank alike. On by default, since a cached answer would otherwise send all traffic to one address.
    /// </summary>
    public bool SpreadConnections { get; set; } = true;

    /// <summary>
    /// Whether an open HTTP connection is retired, between requests, once its name has left its address. On by default, since a
    /// connection that is kept alive would otherwise stay with the old server.
    /// </summary>
    public bool RetireMovedConnections { get; set; } = true;

    /// <summary>
    /// The most queries that may await a reply from one server, over UDP and again over TCP. By default 16,384.
    /// </summary>
    public int? MaxQueriesInFlight { get; set; }

    /// <summary>The longest that any answer is kept; a day by default.</summary>
    public TimeSpan MaxTimeToLive { get; set; } = TimeSpan.FromDays(1);

    /// <summary>
    /// The most answers to keep; 10,000 by default, which takes a few megabytes. Fewer are kept if they average more than 2 KiB.
    /// Zero turns the cache off.
    /// </summary>
    public int CacheSize { get; set; } = 10_000;

    /// <summary>
    /// The longest that an answer rests on "no such name" for an earlier candidate; 10 seconds by default. A denial that
    /// ends a look-up is kept for a second at most.
    /// </summary>
    public TimeSpan MaxNegativeTimeToLive { get; set; } = TimeSpan.FromSeconds(10);

    /// <summary>
    /// How long to keep an answer that came without a TTL, from an NSS module or the operating system; 5 seconds by default.
    /// </summary>
    public TimeSpan ModuleTimeToLive { get; set; } = TimeSpan.FromSeconds(5);

    /// <summary>
    /// How long past its expiry an answer may be served while the name servers fail (RFC 8767). Zero, the default, never does.
    /// </summary>
    public TimeSpan ServeStaleFor { get; set; }

    /// <summary>The clock behind timeouts, the cache and reloading.</summary>
    public TimeProvider TimeProvider { get; set; } = TimeProvider.System;

    /// <summary>
    /// Servers for the names at or under a domain, such as <c>"consul"</c>, written as those of <see cref="Servers"/> are. The
    /// longest matching domain wins, and its names go to no other server.
    /// </summary>
    public IDictionary<string, IList<string>> DomainServers { get; set; } = new Dictionary<string, IList<string>>();

    /// <summary>
    /// Given the name as asked and one address, whether a caller may get or dial that address; null allows all. An exception bars
    /// the address. It may be called on several threads at once, and may block or look up another name. The name is in
    /// lower-case ASCII, without a final dot. See <see cref="AddressPolicy"/>.
    /// </summary>
    public Func<string, IPAddress, bool>? AllowAddress { get; set; }

    /// <summary>Makes the connection to a server.</summary>
    internal ConnectionFactory CreateConnection { get; set; } = SocketConnectionPool.Create;

    /// <summary>Whether <see cref="CreateConnection"/> speaks TLS and HTTPS too.</summary>
    internal bool AllowsEncryptedServers { get; set; }

    /// <summary>Whether the resolver makes one look-up at most, so that no thread need follow files and network.</summary>
    internal bool IsShortLived { get; set; }

    /// <summary>The seam through which tests replace the host.</summary>
    internal Machine? Machine { get; set; }

    /// <summary>What is wrong with these options, a sentence for each fault; empty if nothing is.</summary>
    public IReadOnlyList<string> Validate()
    {
        List<string> faults = [.. OptionTable.Rows.SelectMany(row => row.Faults(this))];
        faults.AddRange(faults is [] ? ServerOptions.Faults(this) : []);
        if (RootPath is not null && ProcessId is not null)
        {
            faults.Add("A root folder and a process cannot both be given.");
        }

        if (Sources is not null && NsswitchPath is not null)
        {
            faults.Add("Sources and NsswitchPath cannot both be given.");
        }

        return faults.ConvertAll(Escaping.Escape);
    }

    internal ResolverOptions Copy()
    {
        var copy = (ResolverOptions)MemberwiseClone();
        copy.Environment = Environment?.ToDictionary();
        copy.Servers = [.. Servers];
        copy.SearchDomains = SearchDomains?.ToArray();
        copy.HostEntries = [.. HostEntries];
        copy.DomainServers = new Dictionary<string, IList<string>>();
        foreach (var (domain, servers) in DomainServers)
        {
            copy.DomainServers[domain] = [.. servers];
        }

        return copy;
    }
}
