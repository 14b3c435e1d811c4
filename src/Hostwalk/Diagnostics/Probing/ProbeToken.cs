using Hostwalk.Connections;
using Hostwalk.Dns;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>Awaits the reply to a probe, and remembers a message that nearly was one. Any thread may report to it.</summary>
internal sealed class ProbeToken(Question question, bool isDatagram, ReplyRules rules) : QueryToken
{
    private readonly TaskCompletionSource<(Reply, byte[])> _result = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Stray? _stray;

    public override Question Question => question;

    /// <summary>The outcome, and the message behind it if there is one.</summary>
    public Task<(Reply Reply, byte[] Message)> Result => _result.Task;

    public bool HasReply => Result.IsCompleted && Result.Result.Reply.Outcome.IsReply();

    public Stray? Stray => Volatile.Read(ref _stray);

    public override void OnSent(bool mayBeLost) { }

    public override void OnRestarted() { }

    public override bool OnMessage(ReadOnlySpan<byte> message) => OnMessage(message, hasOtherId: false, otherSender: null);

    public override void OnUnknownId(ReadOnlySpan<byte> message) => OnMessage(message, hasOtherId: true, otherSender: null);

    public override void OnFailed(QueryOutcome outcome, string? tlsFailure = null) =>
        _result.TrySetResult((new(outcome) { TlsFailure = tlsFailure }, []));

    /// <summary>Whether the message is the reply.</summary>
    public bool OnMessage(ReadOnlySpan<byte> message, bool hasOtherId, IPEndPoint? otherSender)
    {
        if (!new Message(message).IsResponse)
        {
            return false;
        }

        var parsed = rules.Read(message, question, isDatagram);
        if (parsed is { } reply && otherSender is null && !hasOtherId)
        {
            _result.TrySetResult((reply, message.ToArray()));
            return true;
        }

        // With neither the ID nor the question, it is meant for someone else.
        if (parsed is not null || !hasOtherId)
        {
            Interlocked.CompareExchange(ref _stray, new(otherSender, hasOtherId, HasOtherQuestion: parsed is null), null);
        }

        return false;
    }
}
