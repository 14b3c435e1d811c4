namespace Hostwalk.Profiles;

/// <summary>A candidate's outcome, and the server behind it.</summary>
internal readonly record struct Miss(
    SearchCandidate Candidate,
    QueryOutcome Outcome,
    IPEndPoint? Server,
    bool WasAccepted,
    string? TlsFailure = null
)
{
    /// <summary>The outcome of its query for A, or of its only query.</summary>
    public QueryOutcome OutcomeOfA { get; init; } = Outcome;

    /// <summary>The outcome of its query for AAAA, or of its only query.</summary>
    public QueryOutcome OutcomeOfAaaa { get; init; } = Outcome;
}

/// <summary>The candidates that failed, in order. Resolvers differ in which of them gives the final error.</summary>
internal sealed record Failures(Miss Last, Failures? Earlier)
{
    public Miss First => Earlier?.First ?? Last;

    /// <summary>The earliest that matches.</summary>
    public Miss? Find(Predicate<Miss> matches) => Earlier?.Find(matches) ?? (matches(Last) ? Last : null);
}
