using DnsClient;

namespace Hostwalk.Bench;

internal delegate ValueTask<IReadOnlyList<IPAddress>> Ask(string name);

/// <summary>The .NET resolvers, each asking for A and AAAA. A method for each keeps the others unloaded.</summary>
internal static class Resolvers
{
    public const string Ours = "Hostwalk";
    public const string OursInParallel = "Hostwalk, ParallelSearch";
    public const string Hooked = "System.Net.Dns with the hook";
    public const string SystemDns = "System.Net.Dns";
    public const string BlockingSystemDns = "System.Net.Dns, blocking";
    public const string DnsClient = "DnsClient.NET";

    public static Ask Create(string kind) =>
        kind switch
        {
            SystemDns => OfSystem(),
            BlockingSystemDns => OfBlockingSystem(),
            Hooked => OfHook(),
            DnsClient => OfDnsClient(),
            "Hostwalk over TLS" => EncryptedResolvers.OfHostwalk(isHttps: false),
            "Hostwalk over HTTPS" => EncryptedResolvers.OfHostwalk(isHttps: true),
            "DnsClientX over TLS" => EncryptedResolvers.OfDnsClientX(isHttps: false),
            "DnsClientX over HTTPS" => EncryptedResolvers.OfDnsClientX(isHttps: true),
            _ => OfHostwalk(kind == OursInParallel),
        };

    public static bool IsRight(IReadOnlyList<IPAddress> addresses) =>
        addresses is [var first, var second]
        && (
            first.Equals(Expected.Four) ? second.Equals(Expected.Six) : first.Equals(Expected.Six) && second.Equals(Expected.Four)
        );

    public static async Task<IPAddress[]> AskAsync(LookupClient client, string name)
    {
        var four = client.QueryAsync(name, QueryType.A);
        var six = client.QueryAsync(name, QueryType.AAAA);
        return [.. (await four).Answers.Concat((await six).Answers).AddressRecords().Select(record => record.Address)];
    }

    private static Ask OfSystem() => async name => await System.Net.Dns.GetHostAddressesAsync(name);

    private static Ask OfBlockingSystem() => name => new(System.Net.Dns.GetHostAddresses(name));

    private static Ask OfHook() =>
        ProcessHook.Install(new()).Reason is { } reason ? throw new InvalidOperationException(reason) : OfBlockingSystem();

    private static Ask OfDnsClient()
    {
        var client = new LookupClient(IPAddress.Loopback);
        return async name => await AskAsync(client, name);
    }

    private static Ask OfHostwalk(bool isParallel)
    {
        var resolver = new HostResolver(new() { ParallelSearch = isParallel });
        return async name => (await resolver.ResolveAsync(name)).Addresses;
    }

    private static class Expected
    {
        public static readonly IPAddress Four = IPAddress.Parse("198.51.100.7");
        public static readonly IPAddress Six = IPAddress.Parse("2001:db8:7::7");
    }
}
