namespace Hostwalk.Cli.Output;

/// <summary>The pages of <c>compare</c>.</summary>
internal sealed class ComparisonView(Page page)
{
    public void Draw(ProfileComparison comparison)
    {
        page.Heading(Verdict(comparison));
        foreach (var agreeing in comparison.Profiles.GroupBy(Conduct))
        {
            page.Paragraph(new(string.Join(", ", agreeing.Select(outcome => outcome.Profile)), Tone.Strong));
            page.Table(
                [.. Lines(agreeing.First()).DefaultIfEmpty(["-", new("no candidates", Tone.Faint)])],
                flexible: 1,
                indent: 4
            );
        }

        var rules = comparison.Profiles.SelectMany(outcome => outcome.Differences).Distinct().ToArray();
        if (rules.Length > 0)
        {
            page.Blank();
            page.Table([.. rules.Select(Cell[] (rule) => [new("rule", Tone.Warning), $"{rule}."])], flexible: 1);
        }
    }

    public void Draw(ServerComparison comparison)
    {
        page.Heading(Verdict(comparison));
        page.Table([.. comparison.Servers.SelectMany(outcome => Block(LabelOf(outcome), Lines(outcome)))], flexible: 2);
    }

    // Profiles that would show the same lines are shown once.
    private static string Conduct(ProfileOutcome outcome) =>
        string.Join('\n', Lines(outcome).SelectMany(line => line).Select(cell => cell.Text));

    private static Cell Verdict(ProfileComparison comparison)
    {
        var first = comparison.Profiles[0].Explanation?.Resolution;
        var matter = first is null ? "candidates" : "addresses";
        if (comparison.Differs)
        {
            return new($"{comparison.Name}: the profiles differ in their {matter}", Tone.Bad);
        }

        return first?.Addresses is []
            ? new($"{comparison.Name}: no profile finds an address", Tone.Bad)
            : new($"{comparison.Name}: all profiles give the same {matter}", Tone.Good);
    }

    private static Cell Verdict(ServerComparison comparison)
    {
        if (comparison.Differs)
        {
            return new($"{comparison.Name}: the servers differ", Tone.Bad);
        }

        if (!comparison.Servers.Any(outcome => outcome.Steps.OfType<QueryStep>().Any()))
        {
            return new($"{comparison.Name}: no server is asked for this", Tone.Warning);
        }

        if (comparison.Servers[0].Resolution.Addresses is [])
        {
            return new($"{comparison.Name}: no server gives an address", Tone.Bad);
        }

        var verdict = comparison.Servers.Count == 1 ? "there is only one server" : "all servers give the same addresses";
        return new($"{comparison.Name}: {verdict}", Tone.Good);
    }

    private static string LabelOf(ServerOutcome outcome) =>
        outcome.Domain is null ? outcome.Server : $"{outcome.Server} for {outcome.Domain}";

    private static IEnumerable<Cell[]> Block(string label, IEnumerable<Cell[]> lines) =>
        lines
            .DefaultIfEmpty(["-", new("no candidates", Tone.Faint)])
            .Select(Cell[] (line, index) => [new(index == 0 ? label : "", Tone.Strong), .. line]);

    private static IEnumerable<Cell[]> Lines(ProfileOutcome outcome)
    {
        var steps = outcome.Explanation?.Steps.OfType<CandidateStep>();
        if (outcome.Explanation?.Resolution is { } resolution)
        {
            yield return ["=", Words.Outcome(resolution), new(resolution.Source ?? "", Tone.Faint)];
        }

        foreach (var (index, candidate) in outcome.Plan.Candidates.Index())
        {
            var verdict = steps is null ? "" : steps.FirstOrDefault(step => step.Name == candidate.Name)?.Description;
            yield return [$"{index + 1}", candidate.Name, new(verdict ?? "not asked", Tone.Faint)];
        }
    }

    private static IEnumerable<Cell[]> Lines(ServerOutcome outcome)
    {
        var place = outcome.IsUsed ? $"{outcome.Origin}" : $"{outcome.Origin}, never asked";
        yield return ["=", Words.Outcome(outcome.Resolution), Cell.Whole(place, Tone.Faint)];
        foreach (var (index, step) in outcome.Steps.OfType<CandidateStep>().Index())
        {
            yield return [$"{index + 1}", step.Name, new($"{step.Description}, {Words.Of(step.Elapsed)}", Tone.Faint)];
        }
    }
}
