namespace Hostwalk.Cli.Commands;

internal sealed class CompareCommand : HostwalkCommand
{
    private readonly InputOptions _inputs;
    private readonly Argument<string> _name;
    private readonly Option<bool> _offline = InputOptions.Flag("--offline", "Compare the candidates only, and send nothing.");

    public CompareCommand(InputOptions inputs)
        : base("compare", "Show what each profile makes of a name, and why they differ.", [inputs.Json, .. inputs.Families])
    {
        (_inputs, _name) = (inputs, Takes<string>("NAME", "The name to compare."));
        Array.ForEach([_offline, .. inputs.Places], Add);
    }

    public override string[] Examples => ["compare db.eu", "compare --offline --root ./rootfs db"];

    public override async Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var (name, family) = (parsed.GetRequiredValue(_name), _inputs.Family(parsed));
        using var resolver = _inputs.CreateResolver(parsed);
        WarnOfReading(resolver, isExact: true, terminal);
        var comparison = parsed.GetValue(_offline) ? resolver.ComparePlans(name) : await resolver.CompareAsync(name, family);
        if (parsed.GetValue(_inputs.Json))
        {
            JsonOutput.Document(terminal, json => json.Text("name", name).Flag("differs", comparison.Differs).Objects("profiles", comparison.Profiles, JsonShapes.Outcome));
        }
        else
        {
            Draw(new(terminal), comparison);
        }

        return comparison.Differs ? ExitCode.No : ExitCode.Yes;
    }

    private static void Draw(Page page, Comparison comparison)
    {
        var matter = comparison.Profiles[0].Explanation is null ? "candidates" : "addresses";
        page.Heading(comparison.Differs ? new Cell($"{comparison.Name}: the profiles differ in their {matter}", Tone.Bad) : new Cell($"{comparison.Name}: all profiles give the same {matter}", Tone.Good));
        var rows = new List<Cell[]>();
        foreach (var outcome in comparison.Profiles)
        {
            var steps = outcome.Explanation?.Steps.OfType<CandidateStep>().ToArray();
            Cell[][] lines =
            [
                .. outcome.Explanation?.Resolution is { } resolution ? [["=", Words.Outcome(resolution), new(resolution.Source ?? "", Tone.Faint)]] : Array.Empty<Cell[]>(),
                .. outcome.Plan.Candidates.Select(Cell[] (candidate, index) =>
                    [$"{index + 1}", candidate.Name, new(steps is null ? "" : Array.Find(steps, step => step.Name == candidate.Name)?.Description ?? "not asked", Tone.Faint)]),
            ];
            rows.AddRange(lines.DefaultIfEmpty(["-", new("no candidates", Tone.Faint)]).Select(Cell[] (line, index) => [new(index == 0 ? outcome.Profile : "", Tone.Strong), .. line]));
        }

        page.Table(rows, flexible: 2);
        if (comparison.Profiles.Any(outcome => outcome.Differences.Count > 0))
        {
            page.Blank();
            page.Table([.. comparison.Profiles.SelectMany(outcome => outcome.Differences).Distinct().Select(Cell[] (rule) => [new("rule", Tone.Warning), $"{rule}."])], flexible: 1);
        }
    }
}
