using Hostwalk.Connections;
using Hostwalk.Dns;

namespace Hostwalk.Transport;

/// <summary>
/// One transmission of a query, as the token that its connection reports to. A report from a thread without the driver's lock
/// is posted to the driver, and one that comes after the query has moved on is dropped.
/// </summary>
/// <param name="transmitter">Whose transmission it is.</param>
/// <param name="previous">The transmission before it, whose reply would count too.</param>
/// <param name="now">When it is handed to the connection.</param>
internal sealed class SentQuery(QueryTransmitter transmitter, SentQuery? previous, TimeSpan now) : QueryToken
{
    private readonly int _generation = transmitter.Query.Generation;
    private readonly bool _isDatagram = transmitter.Query.IsDatagram;

    public override Question Question { get; } = transmitter.Query.Question;

    public SentQuery? Previous => previous;

    /// <summary>Its number among all that have gone to the server.</summary>
    public long Number { get; } = transmitter.Number;

    public TimeSpan SentAt { get; set; } = now;

    private Driver Driver => transmitter.Client.Driver;

    private bool IsWanted => _generation == transmitter.Query.Generation;

    public override void OnSent() => Report(static (_, owner, _, now) => owner.OnSent(now));

    public override void OnRestarted() => Report(static (sent, owner, _, now) => owner.OnRestarted(sent, now));

    public override void OnFailed(QueryOutcome outcome) =>
        Report(static (_, owner, failure, now) => owner.OnFailed(failure, now), outcome);

    public override bool OnMessage(ReadOnlySpan<byte> message)
    {
        var reply = transmitter.Client.Rules.Replies.Read(message, Question, _isDatagram);
        if (!Driver.IsLockHeld)
        {
            PostMessage(message.ToArray(), reply);
        }
        else if (IsWanted)
        {
            transmitter.OnMessage(this, message, reply, Driver.Clock.Now);
        }

        return reply is not null;
    }

    private void PostMessage(byte[] message, Reply? reply) =>
        Post((sent, owner, _, now) => owner.OnMessage(sent, message, reply, now), default);

    private void Report(Action<SentQuery, QueryTransmitter, QueryOutcome, TimeSpan> report, QueryOutcome outcome = default)
    {
        if (!Driver.IsLockHeld)
        {
            Post(report, outcome);
        }
        else if (IsWanted)
        {
            report(this, transmitter, outcome, Driver.Clock.Now);
        }
    }

    private void Post(Action<SentQuery, QueryTransmitter, QueryOutcome, TimeSpan> report, QueryOutcome outcome) =>
        Driver.Post(_ => Report(report, outcome));
}
