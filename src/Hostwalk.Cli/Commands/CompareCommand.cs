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
            JsonOutput.Document(terminal, json =>
                json.Text("name", name)
                    .Flag("differs", comparison.Differs)
                    .Objects("profiles", comparison.Profiles, JsonShapes.Outcome)
            );
        }
        else
        {
            Draw(new(terminal), comparison);
        }

        // Profiles that agree only because no server answered have not been compared.
        var codes = comparison.Profiles.Select(outcome =>
            outcome.Explanation is null ? ExitCode.Yes : ExitCodes.Of(outcome.Explanation.Resolution)
        );
        return comparison.Differs ? ExitCode.No
            : codes.All(code => code == ExitCode.TemporaryFailure) ? ExitCode.TemporaryFailure
            : ExitCode.Yes;
    }

    private static void Draw(Page page, ProfileComparison comparison)
    {
        var first = comparison.Profiles[0].Explanation?.Resolution;
        var matter = first is null ? "candidates" : "addresses";
        var (verdict, tone) =
            comparison.Differs ? ($"the profiles differ in their {matter}", Tone.Bad)
            : first?.Addresses is [] ? ("no profile finds an address", Tone.Bad)
            : ($"all profiles give the same {matter}", Tone.Good);
        page.Heading(new Cell($"{comparison.Name}: {verdict}", tone));
        var rows = new List<Cell[]>();
        foreach (var outcome in comparison.Profiles)
        {
            var steps = outcome.Explanation?.Steps.OfType<CandidateStep>().ToArray();
            Cell[][] lines =
            [
                .. outcome.Explanation?.Resolution is { } resolution
                    ?
                    [
                        ["=", Words.Outcome(resolution), new(resolution.Source ?? "", Tone.Faint)],
                    ]
                    : Array.Empty<Cell[]>(),
                .. outcome.Plan.Candidates.Select(
                    Cell[] (candidate, index) =>
                        [
                            $"{index + 1}",
                            candidate.Name,
                            new(
                                steps is null
                                    ? ""
                                    : Array.Find(steps, step => step.Name == candidate.Name)?.Description ?? "not asked",
                                Tone.Faint
                            ),
                        ]
                ),
            ];
            rows.AddRange(
                lines
                    .DefaultIfEmpty(["-", new("no candidates", Tone.Faint)])
                    .Select(Cell[] (line, index) => [new(index == 0 ? outcome.Profile : "", Tone.Strong), .. line])
            );
        }

        page.Table(rows, flexible: 2);
        if (comparison.Profiles.Any(outcome => outcome.Differences.Count > 0))
        {
            page.Blank();
            page.Table(
                [
                    .. comparison
                        .Profiles.SelectMany(outcome => outcome.Differences)
                        .Distinct()
                        .Select(Cell[] (rule) => [new("rule", Tone.Warning), $"{rule}."]),
                ],
                flexible: 1
            );
        }
    }
}
