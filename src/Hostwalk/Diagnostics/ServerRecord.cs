using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics;

/// <summary>The part of the evidence that is about one server.</summary>
internal sealed class ServerRecord(Evidence evidence, ListedServer server)
{
    public Evidence Evidence => evidence;

    public IPEndPoint EndPoint => server.EndPoint;

    public string Name => server.EndPoint.InWords();

    public string AsWritten => $"{server.Setting}";

    public bool IsEncrypted => server.EndPoint is EncryptedEndPoint;

    public Stub? Stub => server.Stub;

    public Origin Place => server.Origin;

    public QueryStep[] Queries { get; } = Array.FindAll(evidence.Queries, server.WasAsked);

    public QueryStep[] Endings { get; } = Array.FindAll(evidence.Endings, server.WasAsked);

    /// <summary>Whether the look-up heard anything from it.</summary>
    public bool HasReplied => Array.Exists(Queries, query => query.Outcome.IsReply());

    /// <summary>A question that got no reply; if there is a choice, one for a name that got none at all.</summary>
    public QueryStep? Unanswered =>
        Endings.Where(ending => ending.IsSilence()).OrderByDescending(ending => IsSilentAbout(ending.Name)).FirstOrDefault();

    /// <summary>How TCP failed for a name whose reply was truncated; null if it did not.</summary>
    public QueryStep? TruncatedAndLost =>
        Array.Find(
            Endings,
            ending =>
                !ending.IsOverUdp()
                && ending.IsSilence()
                && Array.Exists(Queries, query => query.Name == ending.Name && query.Outcome == QueryOutcome.Truncated)
                && !Array.Exists(Queries, query => query.Name == ending.Name && !query.IsOverUdp() && query.Outcome.IsReply())
        );

    public bool WasAsked(QueryStep query) => server.WasAsked(query);

    public bool IsSilentAbout(string name) => !Array.Exists(Queries, query => query.Name == name && query.Outcome.IsReply());

    public IEnumerable<QueryStep> Probed(params Purpose[] purposes) =>
        evidence.Probed(purposes).Where(server.WasAsked);

    public bool RepliedTo(params Purpose[] purposes) => Probed(purposes).Any(probe => probe.Outcome.IsReply());
}
