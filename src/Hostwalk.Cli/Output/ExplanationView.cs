namespace Hostwalk.Cli.Output;

/// <summary>The page of <c>explain</c>: the result, the settings, the steps, and the diagnosis.</summary>
internal sealed class ExplanationView(Page page, Explanation explanation)
{
    private static readonly string[] StatusWords = ["SUCCESS", "NOTFOUND", "UNAVAIL", "TRYAGAIN"];

    private readonly int _labelWidth = explanation.Steps.OfType<SourceStep>().Select(step => step.Source).Append("sources").Max(label => label.Length);

    public void Draw(ResolverConfiguration configuration, bool isExact)
    {
        var resolution = explanation.Resolution;
        var outcome = Words.Outcome(resolution);
        var facts = string.Join(
            ", ",
            new[] { resolution.Source, configuration.Profile, Words.Of(explanation.Elapsed) }.OfType<string>()
        );
        page.Heading(new($"{resolution.Name} → {outcome.Text}", outcome.Tone), new($"({facts})", Tone.Faint));

        if (!isExact && explanation.Findings.Any(finding => finding is { IsRepair: true, Severity: FindingSeverity.Warning }))
        {
            page.Paragraph(new("The files were read as meant. Other programs misread them, as --exact shows.", Tone.Warning));
            page.Blank();
        }

        var isWalked = explanation.Steps.Any(step => step is CandidateStep) || explanation.Plan.Candidates.Count == 0;
        Setting[] settings =
        [
            .. configuration.Settings.Where(setting => setting.Name == "sources"),
            .. isWalked ? explanation.Plan.Settings : [],
        ];
        page.Table([.. settings.DistinctBy(setting => $"{setting}").Select(Words.Row)], flexible: 1);
        if (isWalked)
        {
            page.Paragraph(explanation.Plan.Reason);
        }

        page.Blank();
        DrawSteps();
        foreach (var finding in explanation.Findings)
        {
            page.Blank();
            FindingView.Draw(page, finding, indent: 2);
        }
    }

    private void DrawSteps()
    {
        foreach (var step in explanation.Steps)
        {
            switch (step)
            {
                case CacheStep { IsHit: true }:
                    Line("cache", step.Description);
                    break;
                case SourceStep { Source: "dns" } source when explanation.Steps.Any(other => other is CandidateStep):
                    DrawWalk();
                    Line("", $"{explanation.Steps.OfType<StopStep>().First()}", Action(source));
                    break;
                case SourceStep source:
                    Line(source.Source,
                        source.Entry is null ? step.Description : $"{step.Description} at {source.Entry}",
                        Action(source)
                    );
                    break;
                case SortStep:
                    Line("order", step.Description);
                    break;
            }
        }

        foreach (var probe in explanation.Steps.OfType<QueryStep>().Where(query => query.IsProbe).GroupBy(query => query.Name))
        {
            Line("probe", probe.Key);
            DrawQueries(probe);
        }
    }

    private void DrawWalk()
    {
        var judged = explanation.Steps.OfType<CandidateStep>().ToArray();
        var queries = explanation.Steps.OfType<QueryStep>().Where(query => !query.IsProbe).ToLookup(query => query.Name);
        var names = explanation
            .Plan.Candidates.Select(candidate => candidate.Name)
            .Union(judged.Select(step => step.Name), StringComparer.OrdinalIgnoreCase)
            .ToArray();
        var width = Math.Min(names.Max(name => name.Length), 40);
        foreach (var (index, name) in names.Index())
        {
            var step = Array.Find(judged, step => step.Name == name);
            var verdict = step is null
                ? new(queries[name].Any() ? "not needed" : "not asked", Tone.Faint)
                : new Cell(step.Description, step.Outcome == QueryOutcome.Answered ? Tone.Good : Tone.Plain);
            page.Table(
                [
                    [Label(index == 0 ? "dns" : ""), $"{index + 1}", name.PadRight(width), verdict],
                ],
                flexible: 2
            );
            DrawQueries(queries[name]);
        }
    }

    private void DrawQueries(IEnumerable<QueryStep> queries) =>
        page.Table(
            [
                .. from query in queries
                let result = query.Addresses.Count > 0 ? string.Join(' ', query.Addresses) : query.Description
                let resends = query.Resends == 0 ? "" : $", {query.Resends} resent"
                select new Cell[]
                {
                    new(query.Type.PadRight(4), Tone.Faint),
                    string.Concat(query.Aliases.Select(alias => $"CNAME {alias} → ")) + result,
                    new($"{Words.Of(query.Server)} {Words.Of(query.Transport)} {Words.Of(query.Elapsed)}{resends}", Tone.Faint),
                },
            ],
            flexible: 1,
            indent: _labelWidth + "  ".Length + "  1  ".Length
        );

    private Cell Label(string text) => new(text.PadRight(_labelWidth), Tone.Strong);

    private static string Action(SourceStep step) =>
        step.Origin.Kind is OriginKind.Input or OriginKind.Option
            ? ""
            : $"[{StatusWords[(int)step.Status]}={Words.Of(step.Action)}]";

    private void Line(string label, string text, string remark = "") =>
        page.Table(
            [
                [Label(label), text, new(remark, Tone.Faint)],
            ],
            flexible: 1
        );
}
