using DnsClientX;

namespace Hostwalk.Bench;

/// <summary>The resolvers that ask dns.bench over TLS or HTTPS, each for A and AAAA.</summary>
internal static class EncryptedResolvers
{
    private const string Url = "https://dns.bench/dns-query";

    public static Ask OfHostwalk(bool isHttps)
    {
        var resolver = new HostResolver(
            new ResolverOptions { Servers = [isHttps ? Url : "tls://dns.bench"] }.EnableEncryptedServers()
        );
        return async name => (await resolver.ResolveAsync(name)).Addresses;
    }

    public static Ask OfDnsClientX(bool isHttps)
    {
        var client = isHttps
            ? new ClientX(new Uri(Url), DnsRequestFormat.DnsOverHttpsPOST)
            : new ClientX("dns.bench", DnsRequestFormat.DnsOverTLS);
        return async name =>
        {
            var replies = await Task.WhenAll(
                client.Resolve(name, DnsClientX.DnsRecordType.A),
                client.Resolve(name, DnsClientX.DnsRecordType.AAAA)
            );
            return [.. replies.SelectMany(reply => reply.Answers ?? []).Select(answer => IPAddress.Parse(answer.Data))];
        };
    }
}
