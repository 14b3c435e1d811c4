namespace Hostwalk;

/// <summary>What each profile makes of one name.</summary>
public sealed class ProfileComparison
{
    internal ProfileComparison(string name, IReadOnlyList<ProfileOutcome> profiles, bool differs)
    {
        Name = name;
        Profiles = profiles;
        Differs = differs;
    }

    /// <summary>The name as the caller gave it.</summary>
    public string Name { get; }

    /// <summary>One outcome for each profile, glibc first.</summary>
    public IReadOnlyList<ProfileOutcome> Profiles { get; }

    /// <summary>
    /// Whether the profiles give different addresses, order aside, or different candidates if nothing was sent.
    /// </summary>
    public bool Differs { get; }
}

/// <summary>One profile's part of a <see cref="ProfileComparison"/>.</summary>
public sealed class ProfileOutcome
{
    internal ProfileOutcome(string profile, SearchPlan plan, Explanation? explanation, IReadOnlyList<string> differences)
    {
        Profile = profile;
        Plan = plan;
        Explanation = explanation;
        Differences = differences;
    }

    /// <summary>The profile's name.</summary>
    public string Profile { get; }

    /// <summary>Its candidates.</summary>
    public SearchPlan Plan { get; }

    /// <summary>Its look-up; null if only plans were compared.</summary>
    public Explanation? Explanation { get; }

    /// <summary>The rules that set it apart from glibc for this name.</summary>
    public IReadOnlyList<string> Differences { get; }
}
