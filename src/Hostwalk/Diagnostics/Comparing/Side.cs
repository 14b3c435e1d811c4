using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>What one profile read, planned and, unless offline, found.</summary>
/// <param name="Request">With the name in ASCII.</param>
/// <param name="Profile">The profile.</param>
/// <param name="Snapshot">Its exact reading.</param>
/// <param name="Plan">Its candidates.</param>
/// <param name="Explanation">Its look-up; null offline.</param>
internal sealed record Side(Request Request, Profile Profile, Snapshot Snapshot, SearchPlan Plan, Explanation? Explanation)
{
    public string Reader => Profile.Dialect.Reader;

    public ResolvConf Conf => Snapshot.Dns;

    public Resolution Resolution => Explanation!.Resolution;

    public string[] Planned => field ??= [.. Plan.Candidates.Select(candidate => candidate.Name)];

    public CandidateStep[] Asked => field ??= Steps<CandidateStep>();

    public T[] Steps<T>() => [.. Explanation?.Steps.OfType<T>() ?? []];

    public CandidateStep? Candidate(string name) => Array.Find(Asked, step => step.Name == name);

    public SourceStep? Source(string name) => Array.Find(Steps<SourceStep>(), step => step.Source == name);

    public QueryStep[] Queries(string name) => Array.FindAll(Steps<QueryStep>(), query => query.Name == name);

    public bool HasCandidatesOf(Side other) => Planned.SequenceEqual(other.Planned, StringComparer.OrdinalIgnoreCase);

    public bool HasSourcesOf(Side other) => Snapshot.Sources.ToSetting().Value == other.Snapshot.Sources.ToSetting().Value;

    public bool HasAnswerOf(Side other) => Resolution.HasAnswerOf(other.Resolution);

    /// <summary>Its rule on a point, if it departs from glibc there.</summary>
    public string[] Rule(Topic topic) => Profile.Rule(topic) is { } rule ? [rule] : [];
}
