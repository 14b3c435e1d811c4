using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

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

    /// <summary>It is from a container engine's server, whose TTL is a constant that says nothing about the container.</summary>
    ContainerEngine = 1 << 5,

    /// <summary>Beside one family's answer, the other's reply was empty and had no TTL.</summary>
    UntimedEmptyFamily = 1 << 6,
}

/// <summary>
/// What the steps of a look-up rest on: the facts from which the cache decides what to keep. Files leave none, since a reload
/// drops what came from them.
/// </summary>
/// <param name="Basis">The facts, other than TTLs, that limit caching.</param>
/// <param name="RecordTtl">The lowest TTL of the records that were used.</param>
/// <param name="NegativeTtl">The lowest TTL of the denials that the walk went past or ended at.</param>
internal readonly record struct Cacheability(Basis Basis, int? RecordTtl = null, int? NegativeTtl = null)
{
    private static readonly IPAddress DockerServer = new([127, 0, 0, 11]);

    /// <summary>The TTL of the empty reply for one family, beside the other's answer.</summary>
    public int? EmptyFamilyTtl { get; init; }

    public bool Has(Basis kind) => (Basis & kind) != 0;

    /// <summary>What a candidate's replies allow.</summary>
    public static Cacheability Of(string candidate, Replies replies, bool isAnswered)
    {
        var basis = replies.IsFromFallbackServer ? Basis.FromFallbackServer : Basis.None;
        basis |= isAnswered && IsFromContainerEngine(candidate, replies) ? Basis.ContainerEngine : Basis.None;
        return Of(replies.First, isAnswered).And(Of(replies.Second, isAnswered)).And(new(basis));
    }

    public Cacheability And(Cacheability other) =>
        new(Basis | other.Basis, Lower(RecordTtl, other.RecordTtl), Lower(NegativeTtl, other.NegativeTtl))
        {
            EmptyFamilyTtl = Lower(EmptyFamilyTtl, other.EmptyFamilyTtl),
        };

    // Docker's server has a fixed address. Podman's has that of the network's gateway, but a domain of its own.
    private static bool IsFromContainerEngine(string candidate, Replies replies) =>
        DockerServer.Equals(replies.First.Server?.Address) || NameSyntax.IsAtOrUnder(candidate, "dns.podman");

    private static Cacheability Of(Reply reply, bool isAnswered)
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

        if (reply.Outcome == QueryOutcome.Unsendable)
        {
            return default;
        }

        if (!isAnswered)
        {
            return new(Basis.None, NegativeTtl: reply.TimeToLive);
        }

        return reply.HasSoa ? new() { EmptyFamilyTtl = reply.TimeToLive } : new(Basis.UntimedEmptyFamily);
    }

    private static int? Lower(int? left, int? right) => left is null || right < left ? right : left;
}
