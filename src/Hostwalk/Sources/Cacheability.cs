using Hostwalk.Dns;

namespace Hostwalk.Sources;

[Flags]
internal enum Basis
{
    None = 0,

    /// <summary>A server or a module let the look-up down, so the answer may say nothing about the name.</summary>
    Failure = 1 << 0,

    /// <summary>A module or the operating system gave addresses without a TTL.</summary>
    UntimedAnswer = 1 << 1,

    /// <summary>One of them did not know the name, or would not say.</summary>
    UntimedMiss = 1 << 2,

    /// <summary>An interface was found by its name, which may mean another at any time.</summary>
    InterfaceName = 1 << 3,

    /// <summary>A later server spoke for one that failed, and the two may know different names.</summary>
    FromFallbackServer = 1 << 4,
}

/// <summary>
/// What the steps of a look-up rest on: the facts from which the cache decides what to keep. Files leave none, since a reload
/// drops what came from them.
/// </summary>
/// <param name="Basis">The kinds of step that had no TTL.</param>
/// <param name="RecordTtl">The lowest TTL of the records that were used.</param>
/// <param name="NegativeTtl">The lowest TTL of the denials that the walk went past or ended at.</param>
internal readonly record struct Cacheability(Basis Basis, int? RecordTtl = null, int? NegativeTtl = null)
{
    public bool Has(Basis kind) => (Basis & kind) != 0;

    /// <summary>
    /// The cacheability that a candidate's replies give. Beside an answer, the other family's denial is not relied on.
    /// </summary>
    public static Cacheability Of(Replies replies, bool isAnswered) =>
        Of(replies.First, isAnswered)
            .And(Of(replies.Second, isAnswered))
            .And(new(replies.IsFromFallbackServer ? Basis.FromFallbackServer : Basis.None));

    public Cacheability And(Cacheability other) =>
        new(Basis | other.Basis, Lower(RecordTtl, other.RecordTtl), Lower(NegativeTtl, other.NegativeTtl));

    private static Cacheability Of(in Reply reply, bool isAnswered)
    {
        if (reply.Outcome == QueryOutcome.Answered)
        {
            return new(Basis.None, RecordTtl: reply.TimeToLive);
        }

        // Addresses that count though their reply is no answer are not worth keeping.
        if (reply.Outcome.IsFailure() || reply.Addresses.Length > 0)
        {
            return new(Basis.Failure);
        }

        return isAnswered || reply.Outcome == QueryOutcome.Unsendable
            ? default
            : new(Basis.None, NegativeTtl: reply.TimeToLive);
    }

    private static int? Lower(int? left, int? right) => left is null || right < left ? right : left;
}
