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
internal sealed class Prober(Network network, Clock clock, ResolverOptions options, ReplyRules rules, TimeSpan wait) : IDisposable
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

        // Each try has a socket of its own, and so is another flow. A reply to an earlier one still counts.
        var tries = new List<ProbeToken>();
        var interval = wait / (probe.Tries + 2);
        while (tries.Count < probe.Tries && !tries.Exists(token => token.Result.IsCompleted))
        {
            query.OnSent(clock.Now);
            tries.Add(Send(probe, protocol, query.IsDatagram, deadline));
            var pause = tries.Count < probe.Tries ? interval : Timeout.InfiniteTimeSpan;
            Task any = Task.WhenAny(tries.Select(token => token.Result)).WaitAsync(pause, clock.Provider, CancellationToken.None);
            await any.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        // A stub that has waited for its upstream replies to all tries at once, in any order. That is no loss.
        var quickest = tries.FindIndex(token => token.Result.IsCompleted);
        Task earliest = tries[0].Result.WaitAsync(interval, clock.Provider, CancellationToken.None);
        await earliest.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var ended = tries[0].HasReply ? 0 : quickest;
        var (reply, message) = await tries[ended].Result.ConfigureAwait(false);
        query.KeepForTrace(message, isReplyToRetransmission: ended > 0);
        return (
            query.ToStep(reply, clock.Now).AsProbe(probe.Aim),
            tries.Select(token => token.Stray).FirstOrDefault(stray => stray is not null)
        );
    }

    private ProbeToken Send(Probe probe, DnsProtocol protocol, bool isDatagram, CancellationToken deadline)
    {
        var token = new ProbeToken(probe.Question, isDatagram, rules) { NeedsOwnSocket = true };
        deadline.Register(() => token.OnFailed(QueryOutcome.Timeout));
        if (probe.HearsAll && isDatagram)
        {
            _ = UnconnectedProbe.RunAsync(token, network, probe.Server.EndPoint, deadline);
        }
        else
        {
            _driver.Post(_ => ConnectionTo(probe.Server, protocol).Send(token));
        }

        return token;
    }

    private IDnsConnection ConnectionTo(ListedServer server, DnsProtocol protocol) =>
        _driver.Servers.Get(server.Domain, server.Endpoint).PathFor(protocol).Connection;
}
