namespace Hostwalk;

/// <summary>A resolution with the steps that led to it.</summary>
public sealed class Explanation
{
    internal Explanation(
        Resolution resolution,
        SearchPlan plan,
        IReadOnlyList<LookupStep> steps,
        IReadOnlyList<Finding> findings,
        TimeSpan elapsed
    )
    {
        Resolution = resolution;
        Plan = plan;
        Steps = steps;
        Findings = findings;
        Elapsed = elapsed;
    }

    /// <summary>The outcome, as <see cref="HostResolver.ResolveAsync(string, CancellationToken)"/> gives it.</summary>
    public Resolution Resolution { get; }

    /// <summary>The candidates, and why they stand in their order.</summary>
    public SearchPlan Plan { get; }

    /// <summary>What happened, each step listed when it ended.</summary>
    public IReadOnlyList<LookupStep> Steps { get; }

    /// <summary>The diagnosis with the flaws of the configuration: warnings before notes, and the root cause first.</summary>
    public IReadOnlyList<Finding> Findings { get; }

    /// <summary>How long the look-up took, without any probe.</summary>
    public TimeSpan Elapsed { get; }
}
