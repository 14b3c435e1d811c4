using static System.Net.Sockets.AddressFamily;

namespace Hostwalk.Tests.Protocol;

public sealed class BadReplyTests : IDisposable
{
    private const string Right = "198.51.100.1";
    private const string Forged = "203.0.113.66";

    private static readonly string[] Many = [.. Enumerable.Range(1, 60).Select(i => $"198.51.100.{i}")];

    private readonly TestHost _host = new TestHost().With("db.example", Right);

    public void Dispose() => _host.Dispose();

    [Theory]
    [InlineData("id")]
    [InlineData("name")]
    [InlineData("type")]
    [InlineData("source")]
    [InlineData("not a reply")]
    [InlineData("empty")]
    public async Task A_reply_that_does_not_match_is_dropped_and_the_wait_goes_on(string wrong)
    {
        using var stranger = new Socket(InterNetwork, SocketType.Dgram, ProtocolType.Udp);
        stranger.Bind(new IPEndPoint(IPAddress.Parse("127.0.0.2"), 0));
        _host.Servers.Respond = inquiry =>
        {
            var forged = inquiry.Reply(Records.Address(null, Forged));
            var (offset, flip) = wrong switch
            {
                "id" => (0, 1),
                "name" => (13, 1),
                "type" => (inquiry.Bytes.Length - 3, 2),
                "not a reply" => (2, 0x80),
                _ => (0, 0),
            };
            forged[offset] ^= (byte)flip;
            (wrong == "source" ? stranger : inquiry.Socket).SendTo(wrong == "empty" ? [] : forged, inquiry.Client);
            _host.Script.Respond(inquiry);
        };
        Assert.Equal(Right, await _host.Resolver().AskAsync("db.example", InterNetwork));
    }

    [Fact]
    public async Task Replies_that_come_twice_late_and_in_another_case_reach_only_their_own_lookup()
    {
        var earlier = new List<(Inquiry Inquiry, byte[] Reply)>();
        _host.Servers.Respond = inquiry =>
        {
            var reply = inquiry.Reply(Records.Address(null, $"198.51.100.{inquiry.Name.Split('.')[0][1..]}"));
            reply[13] ^= 0x20;
            earlier.Add((inquiry, reply));
            earlier.TakeLast(3).Append(earlier[^1]).ToList().ForEach(sent => sent.Inquiry.Send(sent.Reply));
        };
        var resolver = _host.Resolver();
        foreach (var batch in Enumerable.Range(0, 200).Chunk(5))
        {
            Assert.Equal(
                batch.Select(i => $"198.51.100.{i}"),
                await Task.WhenAll(batch.Select(i => resolver.AskAsync($"h{i}.example", InterNetwork)))
            );
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_reply_cut_at_512_bytes_without_TC_is_fetched_over_TCP_and_its_part_is_never_used(bool tcpWorks)
    {
        _host.Servers.Respond = inquiry =>
        {
            var whole = inquiry.Reply([.. Many.Select(address => Records.Address(null, address))]);
            inquiry.Send(inquiry.IsTcp && tcpWorks ? whole : whole[..512]);
        };
        var resolver = _host.Resolver();
        for (var round = 0; round < 2; round++)
        {
            Assert.Equal(tcpWorks ? 60 : 0, (await resolver.ResolveAsync("db.example.", InterNetwork)).Addresses.Count);
        }

        Assert.Equal(tcpWorks ? [false, true] : [false, true, false, true], _host.Servers.Log.Select(inquiry => inquiry.IsTcp));
    }

    [Fact]
    public async Task A_reply_over_512_bytes_is_taken_and_only_its_chain_counts()
    {
        _host.Servers.Respond = inquiry =>
            inquiry.Send(
                inquiry.Reply([
                    Records.Address("bank.example", Forged),
                    Records.Cname(null, "real.example"),
                    .. Many.Select(address => Records.Address("real.example", address)),
                ])
            );
        var resolution = await _host.Resolver().ResolveAsync("db.example", InterNetwork);
        Assert.Equal((string.Join(' ', Many), "real.example", 1), (resolution.Text(), resolution.CanonicalName, _host.Queries));
    }

    [Fact]
    public async Task FORMERR_to_EDNS_leads_to_a_plain_query()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions edns0\n");
        _host.Faults["127.0.0.2"] = "no-edns";
        Assert.Equal(Right, await _host.Resolver().AskAsync("db.example", InterNetwork));
        Assert.Equal([true, false], _host.Servers.Log.Select(inquiry => inquiry.HasEdns));
    }

    [Theory]
    [InlineData("stalls")]
    [InlineData("drips")]
    [InlineData("closes")]
    public async Task A_bad_TCP_peer_costs_the_deadline_at_most(string how)
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions use-vc attempts:1 timeout:5\n");
        _host.Servers.Respond = _ => { };
        var answer = _host.Resolver().AskAsync("db.example.", InterNetwork);
        await UntilAsync(() => _host.Queries == 1);
        var peer = _host.Servers.Log[0].Socket;
        peer.Send([0, 200, 1]);
        for (var second = 0; second < 5 && how != "closes"; second++)
        {
            peer.Send(how == "drips" ? [0] : []);
            _host.Clock.Advance(Seconds(1));
        }

        if (how == "closes")
        {
            peer.Shutdown(SocketShutdown.Send);
        }

        Assert.Equal("TryAgain", await answer);
        await UntilAsync(() => _host.Network.OpenSockets == 0);
    }

    [Fact]
    public async Task A_reply_that_drips_in_before_the_deadline_is_taken()
    {
        _host.Write("resolv.conf", "nameserver 127.0.0.2\noptions use-vc\n");
        _host.Servers.Respond = inquiry =>
        {
            var reply = _host.Script.ReplyTo(inquiry);
            Array.ForEach([.. Records.Words(reply.Length), .. reply], each => inquiry.Socket.Send([each]));
        };
        Assert.Equal(Right, await _host.Resolver().AskAsync("db.example", InterNetwork));
    }

    [Theory]
    [InlineData("pointer", "NotFound")]
    [InlineData("cname", "NotFound")]
    public async Task A_loop_in_a_reply_ends_the_lookup_without_waiting(string kind, string status)
    {
        _host.Servers.Respond = inquiry =>
            inquiry.Send(
                kind == "cname"
                    ? inquiry.Reply(Records.Cname(null, "b.example"), Records.Cname("b.example", "db.example"))
                    : inquiry.Reply([0xC0, (byte)inquiry.Bytes.Length, .. Records.Address(null, Forged)[2..]])
            );
        Assert.Equal(status, await _host.Resolver().AskAsync("db.example.", InterNetwork));
    }
}
