namespace Hostwalk;

/// <summary>The names that the <c>dns</c> source would ask for, if none of them existed.</summary>
public sealed class SearchPlan
{
    internal SearchPlan(string name, IReadOnlyList<Candidate> candidates, string reason, IReadOnlyList<Setting> settings)
    {
        Name = name;
        Candidates = candidates;
        Reason = reason;
        Settings = settings;
    }

    /// <summary>The name as the caller gave it.</summary>
    public string Name { get; }

    /// <summary>The candidates in order, each once. Empty if no name server would be asked.</summary>
    public IReadOnlyList<Candidate> Candidates { get; }

    /// <summary>Why they stand in this order, or why there are none.</summary>
    public string Reason { get; }

    /// <summary>
    /// The settings that shaped the plan: any aliases, the search list, ndots, and the servers of a candidate's domain.
    /// </summary>
    public IReadOnlyList<Setting> Settings { get; }

    /// <summary>Whether the text is no name that can be looked up, as opposed to one that needs no name server.</summary>
    public bool IsInvalidName { get; internal init; }
}

/// <summary>One name in a <see cref="SearchPlan"/>.</summary>
public sealed class Candidate
{
    internal Candidate(string name, string reason, Origin origin)
    {
        Name = name;
        Reason = reason;
        Origin = origin;
    }

    /// <summary>The full name, without a final dot.</summary>
    public string Name { get; }

    /// <summary>Why it is a candidate.</summary>
    public string Reason { get; }

    /// <summary>The setting that put it here.</summary>
    public Origin Origin { get; }

    /// <summary>The full name.</summary>
    public override string ToString() => Name;
}
