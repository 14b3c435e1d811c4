namespace Hostwalk.Cli.Commands;

internal sealed class CheckCommand(InputOptions inputs)
    : HostwalkCommand(
        "check",
        "Find mistakes in the configuration, each with its fix.",
        [inputs.Json, .. inputs.Reading, .. inputs.Places]
    )
{
    public override string[] Examples => ["check", "check --profile musl --resolv-conf ./resolv.conf"];

    public override Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        using var resolver = inputs.CreateResolver(parsed, reportsFindings: true);
        var findings = resolver.Check();
        var profile = resolver.Configuration.Profile;
        if (parsed.GetValue(inputs.Json))
        {
            JsonOutput.Document(
                terminal,
                json => json.Text("profile", profile).Objects("findings", findings, JsonShapes.Finding)
            );
        }
        else
        {
            var page = new Page(terminal);
            foreach (var finding in findings)
            {
                FindingView.Draw(page, finding, indent: 0);
                page.Blank();
            }

            var counts = findings
                .CountBy(finding => Words.Of(finding.Severity))
                .Select(kind => $"{kind.Value} {kind.Key}{(kind.Value == 1 ? "" : "s")}");
            page.Paragraph($"{string.Join(", ", counts.DefaultIfEmpty("No findings"))} under the {profile} profile.", indent: 0);
        }

        return Task.FromResult(
            findings.Select(finding => finding.Severity).DefaultIfEmpty().Max() switch
            {
                FindingSeverity.Error => ExitCode.BadInput,
                FindingSeverity.Warning => ExitCode.No,
                _ => ExitCode.Yes,
            }
        );
    }
}
