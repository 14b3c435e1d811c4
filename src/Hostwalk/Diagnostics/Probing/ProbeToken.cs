using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>Awaits the reply to a probe, and remembers a message that nearly was one. Any thread may report to it.</summary>
internal sealed class ProbeToken(Question question, bool isDatagram, ReplyRules rules, Action<IThreadPoolWorkItem> pool)
    : QueryToken
{
    private readonly InlineTaskSource<(Reply Reply, byte[] Message)> _result = new();
    private Stray? _stray;

    public override Question Question => question;

    /// <summary>The outcome, and the message behind it if there is one. Only the prober may ask for it.</summary>
    public Task<(Reply Reply, byte[] Message)> Result => field ??= new InlineTask<(Reply, byte[])>(_result).AsTask(pool);

    public bool HasEnded => _result.IsCompleted;

    public bool HasReply => HasEnded && _result.GetResult().Reply.Outcome.IsReply();

    public Stray? Stray => Volatile.Read(ref _stray);

    public override void OnSent(bool mayBeLost) { }

    public override void OnRestarted() { }

    public override bool OnMessage(ReadOnlySpan<byte> message) => OnMessage(message, hasOtherId: false, otherSender: null);

    public override void OnUnknownId(ReadOnlySpan<byte> message) => OnMessage(message, hasOtherId: true, otherSender: null);

    public override void OnFailed(QueryOutcome outcome, string? tlsFailure = null) =>
        _result.SetResult((new(outcome) { TlsFailure = tlsFailure }, []));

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
            _result.SetResult((reply, message.ToArray()));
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
