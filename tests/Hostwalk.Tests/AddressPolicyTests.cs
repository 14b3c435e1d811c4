namespace Hostwalk.Tests;

/// <summary>Addresses are only judged here, and never dialled.</summary>
public class AddressPolicyTests
{
    // The address before a barred range, its first and last, and the one after. A dash is a neighbour that is barred too.
    [Theory]
    [InlineData("- 0.0.0.0 0.255.255.255 1.0.0.0")]
    [InlineData("9.255.255.255 10.0.0.0 10.255.255.255 11.0.0.0")]
    [InlineData("100.63.255.255 100.64.0.0 100.127.255.255 100.128.0.0")]
    [InlineData("126.255.255.255 127.0.0.0 127.255.255.255 128.0.0.0")]
    [InlineData("168.63.129.15 168.63.129.16 168.63.129.16 168.63.129.17")]
    [InlineData("169.253.255.255 169.254.0.0 169.254.255.255 169.255.0.0")]
    [InlineData("172.15.255.255 172.16.0.0 172.31.255.255 172.32.0.0")]
    [InlineData("191.255.255.255 192.0.0.0 192.0.0.255 192.0.1.0")]
    [InlineData("- 192.0.0.9 192.0.0.10 -")]
    [InlineData("192.0.1.255 192.0.2.0 192.0.2.255 192.0.3.0")]
    [InlineData("192.88.98.255 192.88.99.0 192.88.99.255 192.88.100.0")]
    [InlineData("192.167.255.255 192.168.0.0 192.168.255.255 192.169.0.0")]
    [InlineData("198.17.255.255 198.18.0.0 198.19.255.255 198.20.0.0")]
    [InlineData("198.51.99.255 198.51.100.0 198.51.100.255 198.51.101.0")]
    [InlineData("203.0.112.255 203.0.113.0 203.0.113.255 203.0.114.0")]
    [InlineData("223.255.255.255 224.0.0.0 239.255.255.255 -")]
    [InlineData("- 240.0.0.0 255.255.255.255 -")]
    [InlineData("- :: 1fff:ffff:ffff:ffff:ffff:ffff:ffff:ffff 2000::")]
    [InlineData("2000:ffff:ffff:ffff:ffff:ffff:ffff:ffff 2001:: 2001:1::1 -")]
    [InlineData("- 2001:1::3 2001:2:ffff:ffff:ffff:ffff:ffff:ffff 2001:3::")]
    [InlineData("2001:3:ffff:ffff:ffff:ffff:ffff:ffff 2001:4:: 2001:4:111:ffff:ffff:ffff:ffff:ffff 2001:4:112::")]
    [InlineData("2001:4:112:ffff:ffff:ffff:ffff:ffff 2001:4:113:: 2001:1f:ffff:ffff:ffff:ffff:ffff:ffff 2001:20::")]
    [InlineData("2001:3f:ffff:ffff:ffff:ffff:ffff:ffff 2001:40:: 2001:1ff:ffff:ffff:ffff:ffff:ffff:ffff 2001:200::")]
    [InlineData("2001:db7:ffff:ffff:ffff:ffff:ffff:ffff 2001:db8:: 2001:db8:ffff:ffff:ffff:ffff:ffff:ffff 2001:db9::")]
    [InlineData("3ffe:ffff:ffff:ffff:ffff:ffff:ffff:ffff 3fff:: 3fff:fff:ffff:ffff:ffff:ffff:ffff:ffff 3fff:1000::")]
    [InlineData("3fff:ffff:ffff:ffff:ffff:ffff:ffff:ffff 4000:: ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff -")]
    [InlineData("::ffff:9.255.255.255 ::ffff:10.0.0.0 ::ffff:10.255.255.255 ::ffff:11.0.0.0")]
    [InlineData("64:ff9b::9.255.255.255 64:ff9b::10.0.0.0 64:ff9b::10.255.255.255 64:ff9b::11.0.0.0")]
    [InlineData("2002:9ff:ffff:: 2002:a00:: 2002:aff:ffff:: 2002:b00::")]
    [InlineData("2a00:1::5efe:9.255.255.255 2a00:1::5efe:10.0.0.1 2a00:1::200:5efe:10.0.0.1 2a00:1::5eff:10.0.0.1")]
    [InlineData("2002:b00::5efe:11.0.0.1 2002:b00::5efe:10.0.0.1 fe80::5efe:11.0.0.1 -")]
    [InlineData("- ::1 fe80::1%1 -")]
    [InlineData("- 169.254.169.254 fd00:ec2::254 -")]
    public void PublicOnly_bars_a_range_to_its_edges(string addresses) =>
        Assert.All(addresses.Split(' ').Index().Where(each => each.Item != "-"), each =>
            Assert.Equal(each.Index is 0 or 3, AddressPolicy.PublicOnly("any", IPAddress.Parse(each.Item)))
        );

    // The layouts of RFC 6052, section 2.2, with 10.0.2.33 and then 11.0.2.33 in them.
    [Theory]
    [InlineData("2a00:1::/32", "2a00:1:a00:221::", "2a00:1:b00:221::")]
    [InlineData("2a00:1:100::/40", "2a00:1:10a:2:21::", "2a00:1:10b:2:21::")]
    [InlineData("64:ff9b:1::/48", "64:ff9b:1:a00:2:2100::", "64:ff9b:1:b00:2:2100::")]
    [InlineData("2a00:1:122:300::/56", "2a00:1:122:30a:0:221::", "2a00:1:122:30b:0:221::")]
    [InlineData("2a00:1:122:344::/64", "2a00:1:122:344:a:2:2100:0", "2a00:1:122:344:b:2:2100:0")]
    [InlineData("2a00:1:122:344::/96", "2a00:1:122:344::10.0.2.33", "2a00:1:122:344::11.0.2.33")]
    public void An_address_under_the_networks_own_NAT64_prefix_is_judged_by_its_target(
        string prefix,
        string barred,
        string allowed
    )
    {
        var policy = AddressPolicy.PublicOnlyBehindNat64(IPNetwork.Parse(prefix));
        Assert.False(policy("any", IPAddress.Parse(barred)));
        Assert.True(policy("any", IPAddress.Parse(allowed)));
        Assert.False(policy("any", IPAddress.Parse("64:ff9b::10.0.0.1")));
    }

    [Theory]
    [InlineData("10.0.0.1/32")]
    [InlineData("2a00:1::/80")]
    public void A_prefix_that_NAT64_cannot_have_is_refused(string prefix) =>
        Assert.Contains(
            prefix,
            Assert.Throws<ArgumentException>(() => AddressPolicy.PublicOnlyBehindNat64(IPNetwork.Parse(prefix))).Message
        );
}
