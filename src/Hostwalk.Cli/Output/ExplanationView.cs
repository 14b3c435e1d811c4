namespace Hostwalk.Cli.Output;

/// <summary>The page of <c>explain</c>: the result and why, and then the settings, the steps and any notes.</summary>
internal sealed class ExplanationView(Page page, Explanation explanation, Subject subject)
{
    // As many as fit on 24 lines, beside the first in full.
    private const int OtherFindingsRepeated = 2;

    private static readonly string[] StatusWords = ["SUCCESS", "NOTFOUND", "UNAVAIL", "TRYAGAIN"];

    private readonly int _labelWidth = explanation
        .Steps.OfType<SourceStep>()
        .Select(step => step.Source)
        .Append("sources")
        .Max(label => label.Length);

    public void Draw(ResolverConfiguration configuration)
    {
        DrawResult(configuration.Profile);
        var isNote = explanation.Findings.ToLookup(finding => finding.Severity == FindingSeverity.Note);
        foreach (var finding in isNote[false])
        {
            FindingView.Draw(page, finding, indent: 2);
            page.Blank();
        }

        DrawSettings(configuration);
        DrawSteps();
        foreach (var finding in isNote[true])
        {
            page.Blank();
            FindingView.Draw(page, finding, indent: 2);
        }

        if (page.HasScrolled)
        {
            DrawSummary(configuration.Profile);
        }
    }

    // What is left on the screen at the end must hold the verdict and its cause.
    private void DrawSummary(string profile)
    {
        page.Blank();
        DrawResult(profile);
        var causes = explanation
            .Findings.Where(finding => finding.Severity != FindingSeverity.Note || !explanation.Resolution.HasAnswer)
            .ToArray();
        if (causes is not [var first, .. var others])
        {
            return;
        }

        FindingView.Draw(page, first, indent: 2);
        foreach (var other in others.Take(OtherFindingsRepeated))
        {
            FindingView.DrawMessage(page, other, indent: 2);
        }
    }

    private void DrawResult(string profile)
    {
        var resolution = explanation.Resolution;
        var outcome =
            subject == Subject.Name && resolution.CanonicalName is { } name ? new(name, Tone.Good) : Words.Outcome(resolution);
        var facts = new[] { resolution.Source, profile, Words.Of(explanation.Elapsed) }.OfType<string>();
        var aside = $"({string.Join(", ", facts)})";
        page.Heading(new($"{resolution.Name} → {outcome.Text}", outcome.Tone), new(aside, Tone.Faint));
    }

    private void DrawSettings(ResolverConfiguration configuration)
    {
        var isImplied = explanation.Resolution.Source == "system" && explanation.Plan.Candidates.Count > 0;
        var isWalked =
            explanation.Steps.Any(step => step is CandidateStep) || explanation.Plan.Candidates.Count == 0 || isImplied;
        Setting[] settings =
        [
            .. configuration.Settings.Where(setting => setting.Name == "sources" && subject != Subject.Records),
            .. configuration.Settings.Where(setting => isImplied && setting.Name == "nameserver"),
            .. isWalked ? explanation.Plan.Settings : [],
        ];
        page.Table([.. settings.DistinctBy(setting => $"{setting}").Select(Words.Row)], flexible: 1);
        if (isWalked)
        {
            page.Paragraph(explanation.Plan.Reason);
        }

        if (isImplied)
        {
            Line("implied", string.Join(' ', explanation.Plan.Candidates.Select(candidate => candidate.Name)));
        }

        page.Blank();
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
                    Line(
                        source.Source,
                        source.Entry is null ? step.Description : $"{step.Description} at {source.Entry}",
                        Action(source)
                    );
                    break;
                case SortStep:
                    Line("order", step.Description);
                    break;
            }
        }

        var probes = explanation.Steps.OfType<QueryStep>().Where(query => query.IsProbe);
        foreach (var probe in probes.GroupBy(query => $"{query.Name} {query.Purpose}"))
        {
            Line("probe", probe.First().Name, probe.First().Purpose!);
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
            Cell verdict = step switch
            {
                null when queries[name].Any() => new("not needed", Tone.Faint),
                null => new("not asked", Tone.Faint),
                { Outcome: QueryOutcome.Answered } => new(step.Description, Tone.Good),
                _ => new(step.Description, Tone.Plain),
            };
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
        page.Table([.. queries.Select(Row)], flexible: 1, indent: _labelWidth + "  ".Length + "  1  ".Length);

    private static Cell[] Row(QueryStep query)
    {
        // The last name of a reverse reply is its answer, and not a CNAME.
        var isNamed =
            query is { Type: "PTR", Outcome: QueryOutcome.Answered or QueryOutcome.BadName, Aliases.Count: > 0, Records: [] };
        var chain = string.Concat(query.Aliases.SkipLast(isNamed ? 1 : 0).Select(alias => $"CNAME {alias} → "));
        var data = isNamed ? query.Aliases[^1] : string.Join(' ', query.Addresses) + Words.Of(query.Records);
        var isAnswer = query.Outcome == QueryOutcome.Answered;
        var result = isAnswer ? $"{data} TTL {(long)query.TimeToLive.TotalSeconds}" : $"{data} {query.Description}".TrimStart();
        var resends = query.Resends == 0 ? "" : $", {query.Resends} resent";
        return
        [
            new(query.Type.PadRight(4), Tone.Faint),
            chain + result,
            new($"{Words.Of(query.Server)} {Words.TransportOf(query)} {Words.Of(query.Elapsed)}{resends}", Tone.Faint),
        ];
    }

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
