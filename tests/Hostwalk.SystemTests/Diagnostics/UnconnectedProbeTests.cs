namespace Hostwalk.SystemTests.Diagnostics;

/// <summary>Only a real socket shows that a look-up does not hear another sender, and a probe does.</summary>
public sealed class UnconnectedProbeTests
{
    [Theory]
    [InlineData("127.0.0.5", "another address, 127.0.0.5")]
    [InlineData("127.0.0.2", "instead of port")]
    public async Task A_reply_from_another_sender_is_ignored_and_reported(string sender, string words)
    {
        using var host = new TestHost("nameserver 127.0.0.2\noptions timeout:2 attempts:1\n") { Time = TimeProvider.System };
        host.With("db.example", "198.51.100.7", "2001:db8::7");
        using var other = new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp);
        other.Bind(new IPEndPoint(IPAddress.Parse(sender), 0));
        host.Servers.Respond = inquiry => _ = inquiry.IsTcp ? 0 : other.SendTo(host.Script.ReplyTo(inquiry), inquiry.Client);
        var explanation = await host.Resolver().ExplainAsync("db.example").WaitAsync(Patience);
        explanation.Findings.Warns("reply-ignored", words);
    }
}
