namespace Hostwalk.SystemTests.RealServers;

/// <summary>Records from real servers, as dig prints them.</summary>
public class DigTests
{
    private static readonly string[] Many = [.. Enumerable.Range(1, 90).Select(i => $"server-number-{i}.example")];

    [Theory]
    [InlineData("dnsmasq", "SRV MX TXT CAA PTR A TYPE65280 HTTPS")]
    [InlineData("unbound", "SRV MX TXT CAA PTR NS SOA A AAAA TYPE65280 HTTPS SVCB")]
    public async Task The_data_is_that_of_dig_from(string program, string types)
    {
        Need(Shell.Find("dig") is not null, "dig");
        using var host = new TestHost();
        await using var server = await RealServer.StartAsync(program, host, program == "dnsmasq" ? Dnsmasq : Unbound);
        foreach (var (type, name) in types.Split(' ').Select(type => (type, "all")).Concat([("CNAME", "alias"), ("SRV", "big")]))
        {
            var theirs = await Shell.RunAsync([
                "dig",
                "-r",
                "+short",
                "@127.0.0.1",
                "-p",
                server.Address.Split(':')[1],
                "-t",
                type,
                $"{name}.example",
            ]);
            var ours = await Shell.RunAsync([
                .. Command,
                "--root",
                host.Folder,
                "--short",
                "-t",
                type.ToLowerInvariant(),
                $"@{server.Address}",
                "--search",
                "example",
                name,
            ]);
            Assert.NotEmpty(theirs.Output);
            Assert.Equal(
                theirs.Output.Split('\n').Order(StringComparer.Ordinal),
                ours.Output.Split('\n').Order(StringComparer.Ordinal)
            );
        }
    }

    private static string Dnsmasq =>
        $"""
            local=/#/
            host-record=all.example,192.0.2.1
            cname=alias.example,all.example
            srv-host=all.example,db.example,389,10,60
            mx-host=all.example,mail.example,5
            txt-record=all.example,"v=spf1 -all","a \"b\" \\ \t;"
            caa-record=all.example,0,issue,ca.example
            ptr-record=all.example,printer.example
            dns-rr=all.example,65280,0102fe
            dns-rr=all.example,65,00010000010003026832
            {string.Join('\n', Many.Select(target => $"srv-host=big.example,{target},80,1,1"))}
            """;

    private static string Unbound =>
        $"""
            do-not-query-address: 0.0.0.0/0
            local-zone: "." static
            local-data: 'all.example. A 192.0.2.1'
            local-data: 'all.example. AAAA 2001:db8::1'
            local-data: 'alias.example. CNAME all.example.'
            local-data: 'all.example. SRV 0 0 0 .'
            local-data: 'all.example. MX 0 .'
            local-data: 'all.example. TXT "caf\195\169 \"q\" \\ \010\027" "" "second"'
            local-data: 'all.example. CAA 128 iodef "mailto:a@example"'
            local-data: 'all.example. PTR My\032Printer\.\(2\)\$\@\;<*/>\200._ipp._tcp.example.'
            local-data: 'all.example. NS ns.example.'
            local-data: 'all.example. SOA ns.example. first\.last.example. 4000000000 2 3 4 5'
            local-data: 'all.example. TYPE65280 \# 0'
            local-data: 'all.example. HTTPS 1 . alpn=h2,h3 no-default-alpn port=8443 ipv4hint=192.0.2.1,192.0.2.2 ech=AAEC'
            local-data: 'all.example. SVCB 2 svc.example. mandatory=alpn,port alpn=h2 port=1 ipv6hint=2001:db8::1 key667=hello'
            local-data: 'all.example. SVCB 0 alias.example.'
            {string.Join('\n', Many.Select(target => $"local-data: 'big.example. SRV 1 1 80 {target}.'"))}
            """;
}
