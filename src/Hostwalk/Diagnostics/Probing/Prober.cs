using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;
using Hostwalk.Transport;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>
/// Sends the probes of one diagnosis. It has a driver and connections of its own, made by the same factory as a look-up's, so a
/// probe travels as the query did, but leaves no mark on a server's health or congestion state.
/// </summary>
internal sealed class Prober : IDisposable
{
    private readonly Machine _machine;
    private readonly Clock _clock;
    private readonly ReplyRules _rules;
    private readonly TimeSpan _wait;
    private readonly Driver _driver;
    private readonly CancellationTokenSource _timeout;
    private readonly CancellationTokenSource _deadline;

    /// <param name="resolver">The resolver's machine, clock and options.</param>
    /// <param name="rules">How its profile reads replies.</param>
    /// <param name="wait">How long all probes have, from now.</param>
    /// <param name="cancellation">Ends them sooner.</param>
    public Prober(ResolverContext resolver, ReplyRules rules, TimeSpan wait, CancellationToken cancellation)
    {
        _machine = resolver.Machine;
        _clock = resolver.Clock;
        _rules = rules;
        _wait = wait;
        _driver = new(_machine.Network, _clock, resolver.Options);
        _timeout = new(wait, _clock.Provider);
        _deadline = CancellationTokenSource.CreateLinkedTokenSource(_timeout.Token, cancellation, resolver.Disposal);
        Deadline = _deadline.Token;
    }

    /// <summary>Ends each probe that is still out as a timeout.</summary>
    public CancellationToken Deadline { get; }

    public async Task<ProbeResult> RunAsync(Probe probe)
    {
        var (first, stray) = await AskAsync(probe, probe.Protocol).ConfigureAwait(false);
        if (first.Outcome != QueryOutcome.Truncated || !probe.WantsContent)
        {
            return new(probe, [first], stray);
        }

        var (second, laterStray) = await AskAsync(probe, DnsProtocol.Tcp).ConfigureAwait(false);
        return new(probe, [first, second], stray ?? laterStray);
    }

    public void Dispose()
    {
        // Tries that are still out hold sockets.
        _deadline.Cancel();
        _deadline.Dispose();
        _timeout.Dispose();
        _driver.Dispose();
    }

    private async Task<(QueryStep, Stray?)> AskAsync(Probe probe, DnsProtocol protocol)
    {
        var query = new Query(probe.Question, new(probe.Server.Domain, [probe.Server.Endpoint]), 0, 0);
        query.Ask(protocol, TimeSpan.Zero);

        // Each try has a socket of its own, and so is another flow. A reply to an earlier one still counts.
        var tries = new List<ProbeToken>();
        var interval = _wait / (probe.Tries + 2);
        while (tries.Count < probe.Tries && !tries.Exists(token => token.HasEnded))
        {
            query.OnSent(_clock.Now);
            tries.Add(Send(probe, protocol, query.IsDatagram));
            var pause = tries.Count < probe.Tries ? interval : Timeout.InfiniteTimeSpan;
            Task any = Task.WhenAny(tries.Select(token => token.Result));
            await any.WaitAsync(pause, _clock.Provider).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        // A stub that has waited for its upstream replies to all tries at once, in any order. That is no loss.
        var quickest = tries.FindIndex(token => token.HasEnded);
        Task earliest = tries[0].Result.WaitAsync(interval, _clock.Provider);
        await earliest.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        var ended = tries[0].HasReply ? 0 : quickest;
        var (reply, message) = await tries[ended].Result.ConfigureAwait(false);
        query.KeepForTrace(message, isReplyToRetransmission: ended > 0);
        return (
            query.ToStep(reply, _clock.Now).AsProbe(probe.Aim),
            tries.Select(token => token.Stray).FirstOrDefault(stray => stray is not null)
        );
    }

    private ProbeToken Send(Probe probe, DnsProtocol protocol, bool isDatagram)
    {
        var token = new ProbeToken(probe.Question, isDatagram, _rules, _machine.Pool) { NeedsOwnSocket = true };
        Deadline.Register(() => token.OnFailed(QueryOutcome.Timeout));
        if (probe.HearsAll && isDatagram)
        {
            _ = UnconnectedProbe.RunAsync(token, _machine.Network, probe.Server.EndPoint, Deadline);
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
