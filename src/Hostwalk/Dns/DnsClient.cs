using System.Collections.Concurrent;
using Hostwalk.Configuration;
using Hostwalk.Names;

namespace Hostwalk.Dns;

/// <summary>Puts names to the servers of one snapshot, by one profile's rules.</summary>
internal sealed class DnsClient
{
    private readonly ConcurrentQueue<Exchange> _idle = new();
    private int _rotation = Random.Shared.Next();

    public DnsClient(Transport transport, ResolvConf conf, TransportRules rules)
    {
        (Transport, Conf, Rules) = (transport, conf, rules);
        Servers = Array.ConvertAll(conf.Servers, server =>
            transport.ServerAt(
                new(
                    (server.Address.Resolve(transport.Network.InterfaceIndex) ?? server.Address.Address).Unmapped(),
                    server.Port ?? Addresses.DnsPort
                )
            )
        );
    }

    public Transport Transport { get; }

    public ResolvConf Conf { get; }

    public TransportRules Rules { get; }

    public NameServer[] Servers { get; }

    /// <summary>Asks for one type of record, or two. Cancellation ends it at once as a timeout, without throwing.</summary>
    public ValueTask<Replies> AskAsync(
        string name,
        RecordType first,
        RecordType? second,
        Trace? trace,
        CancellationToken cancellation
    )
    {
        if (!Question.CanSend(name))
        {
            return new(new Replies(new(QueryOutcome.Unsendable)));
        }

        var question = new Question(name, first, Rules.EdnsSize(Conf), Conf.Has(ResolverFlags.TrustAd));
        return Transport.Turns.Wait(0, CancellationToken.None)
            ? Start(question, second, trace, cancellation)
            : WaitTurnAsync(question, second, trace, cancellation);
    }

    public void Return(Exchange exchange) => _idle.Enqueue(exchange);

    private async ValueTask<Replies> WaitTurnAsync(
        Question question,
        RecordType? second,
        Trace? trace,
        CancellationToken cancellation
    )
    {
        var turn = Transport.Turns.WaitAsync(cancellation);
        await turn.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return turn.IsCanceled
            ? new(new(QueryOutcome.Timeout))
            : await Start(question, second, trace, cancellation).ConfigureAwait(false);
    }

    // The order is the file's, or rotated, with dead servers last. A slow server keeps its place: it may know other names.
    private ValueTask<Replies> Start(Question question, RecordType? second, Trace? trace, CancellationToken cancellation)
    {
        Span<int> order = stackalloc int[Servers.Length];
        Span<int> dead = stackalloc int[Servers.Length];
        var (live, skipped) = (0, 0);
        var first = Conf.Has(ResolverFlags.Rotate) ? (uint)Interlocked.Increment(ref _rotation) : 0;
        for (var i = 0u; i < Servers.Length; i++)
        {
            var index = (int)((first + i) % Servers.Length);
            (Servers[index].Health.IsDead ? ref dead[skipped++] : ref order[live++]) = index;
        }

        dead[..skipped].CopyTo(order[live..]);
        foreach (var index in dead[..(live > 0 && !Rules.AsksAllAtOnce ? skipped : 0)])
        {
            if (Servers[index].Health.ClaimProbe() && Transport.Turns.Wait(0, CancellationToken.None))
            {
                _ = Rent().RunAsync(question, null, [index], 1, null, CancellationToken.None).AsTask();
            }
        }

        return Rent().RunAsync(question, second, order, Conf.Attempts.Value, trace, cancellation);
    }

    private Exchange Rent() => _idle.TryDequeue(out var exchange) ? exchange : new(this);
}
