using Hostwalk.Configuration;
using Hostwalk.Connections;
using Hostwalk.Dns;
using Hostwalk.Exchanges;
using Hostwalk.Sockets;
using Hostwalk.Threading;
using Hostwalk.Transport;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>
/// Sends the probes of one diagnosis. It has a driver and connections of its own, made by the same factory as a look-up's, so a
/// probe travels as the query did, but leaves no mark on a server's health or congestion state.
/// </summary>
internal sealed class Prober(Network network, Clock clock, ResolverOptions options, ReplyRules rules) : IDisposable
{
    private readonly Driver _driver = new(network, clock, options);

    /// <param name="probe">What to ask.</param>
    /// <param name="deadline">Ends the probe as a timeout.</param>
    public async Task<ProbeResult> RunAsync(Probe probe, CancellationToken deadline)
    {
        var (first, stray) = await AskAsync(probe, probe.Protocol, deadline).ConfigureAwait(false);
        if (first.Outcome != QueryOutcome.Truncated || !probe.WantsContent)
        {
            return new(probe, [first], stray);
        }

        var (second, laterStray) = await AskAsync(probe, DnsProtocol.Tcp, deadline).ConfigureAwait(false);
        return new(probe, [first, second], stray ?? laterStray);
    }

    public void Dispose() => _driver.Dispose();

    private async Task<(QueryStep, Stray?)> AskAsync(Probe probe, DnsProtocol protocol, CancellationToken deadline)
    {
        var query = new Query(probe.Question, new(probe.Server.Domain, [probe.Server.Endpoint]), 0, 0);
        query.Ask(protocol, TimeSpan.Zero);
        query.OnSent(clock.Now);
        var token = new ProbeToken(probe.Question, query.IsDatagram, rules) { NeedsOwnSocket = true };
        using var timeout = deadline.Register(() => token.OnFailed(QueryOutcome.Timeout));
        if (probe.HearsAll && query.IsDatagram)
        {
            await UnconnectedProbe.RunAsync(token, network, probe.Server.EndPoint, deadline).ConfigureAwait(false);
        }
        else
        {
            _driver.Post(_ => ConnectionTo(probe.Server, protocol).Send(token));
        }

        var (reply, message) = await token.Result.ConfigureAwait(false);
        query.KeepForTrace(message, isReplyToRetransmission: false);
        return (query.ToStep(reply, clock.Now).AsProbe(probe.Aim), token.Stray);
    }

    private IDnsConnection ConnectionTo(ListedServer server, DnsProtocol protocol) =>
        _driver.Servers.Get(server.Domain, server.Endpoint).PathFor(protocol).Connection;
}
