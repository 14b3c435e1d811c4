using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// One transmission of a query, as the token that its connection reports to. It passes each report to its transmitter, and posts
/// one that comes from a thread without the driver's lock.
/// </summary>
/// <param name="transmitter">Whose transmission it is.</param>
/// <param name="path">Where it goes.</param>
/// <param name="transmission">What congestion control knows of it.</param>
/// <param name="previous">The transmission before it, whose reply would count too.</param>
internal sealed class SentQuery(QueryTransmitter transmitter, ServerPath path, Transmission transmission, SentQuery? previous)
    : QueryToken
{
    private readonly int _generation = transmitter.Query.Generation;

    public override Question Question { get; } = transmitter.Query.Question;

    public bool IsDatagram { get; } = transmitter.Query.IsDatagram;

    public ServerPath Path => path;

    public Transmission Transmission => transmission;

    public SentQuery? Previous => previous;

    /// <summary>Whether a reply to it would still count.</summary>
    public bool IsWanted => _generation == transmitter.Query.Generation;

    private Driver Driver => transmitter.Client.Driver;

    public override void OnSent(bool mayBeLost) =>
        Report(static (owner, sent, mayBeLost, now) => owner.OnSent(sent, mayBeLost, now), mayBeLost);

    public override void OnRestarted() => Report(static (owner, sent, _, _) => owner.OnRestarted(sent), false);

    public override void OnConnected() => Report(static (owner, sent, _, now) => owner.OnConnected(sent, now), false);

    public override void OnDelayed(TimeSpan delay) =>
        Report(static (owner, sent, delay, _) => owner.OnDelayed(sent, delay), delay);

    public override void OnFailed(QueryOutcome outcome, string? tlsFailure = null) =>
        Report(
            static (owner, sent, reply, now) => owner.OnFailed(sent, reply, now),
            new Reply(outcome) { TlsFailure = tlsFailure }
        );

    public override bool OnMessage(ReadOnlySpan<byte> message)
    {
        var reply = transmitter.Client.Rules.Replies.Read(message, Question, IsDatagram);
        if (Driver.IsLockHeld)
        {
            transmitter.OnMessage(this, message, reply, Driver.Clock.Now);
        }
        else
        {
            PostMessage(message.ToArray(), reply);
        }

        return reply is not null;
    }

    private void PostMessage(byte[] message, Reply? reply) =>
        Driver.Post(now => transmitter.OnMessage(this, message, reply, now));

    private void Report<T>(Action<QueryTransmitter, SentQuery, T, TimeSpan> report, T value)
    {
        if (Driver.IsLockHeld)
        {
            report(transmitter, this, value, Driver.Clock.Now);
        }
        else
        {
            Post(report, value);
        }
    }

    private void Post<T>(Action<QueryTransmitter, SentQuery, T, TimeSpan> report, T value) =>
        Driver.Post(now => report(transmitter, this, value, now));
}
