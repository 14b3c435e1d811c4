namespace Hostwalk.Cli.Commands;

internal sealed class ExplainCommand : HostwalkCommand
{
    private readonly InputOptions _inputs;
    private readonly Argument<string> _name;

    public ExplainCommand(InputOptions inputs)
        : base(
            "explain",
            "Resolve a name, and show every step with its cause.",
            [
                inputs.Json,
                inputs.Reverse,
                inputs.Type,
                .. inputs.Families,
                .. inputs.Reading,
                inputs.ParallelSearch,
                .. inputs.Places,
            ]
        )
    {
        _inputs = inputs;
        _name = Takes<string>("NAME", "The name to explain, or with -x the address.");
    }

    public override string[] Examples =>
        ["explain api.example.com", "explain --profile musl db", "explain --pid 4242 db", "explain -x 10.0.0.5 @10.0.0.53"];

    public override async Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var family = _inputs.Family(parsed);
        var subject = _inputs.SubjectOf(parsed);
        using var resolver = CreateSystemsResolver(parsed);
        var name = parsed.GetRequiredValue(_name);
        var explaining = subject switch
        {
            Subject.Name => ExplainReverseAsync(resolver, name),
            Subject.Records => resolver.ExplainRecordsAsync(name, _inputs.RecordType(parsed)!.Value),
            _ => resolver.ExplainAsync(name, family),
        };
        var explanation = await explaining;
        if (parsed.GetValue(_inputs.Json))
        {
            JsonOutput.Document(
                terminal,
                json =>
                    json.Resolution(explanation.Resolution, subject)
                        .Text("profile", resolver.Configuration.Profile)
                        .Milliseconds(explanation.Elapsed)
                        .Object("plan", plan => plan.Plan(explanation.Plan))
                        .Objects("steps", explanation.Steps, JsonShapes.Step)
                        .Objects("findings", explanation.Findings, JsonShapes.Finding)
            );
        }
        else
        {
            new ExplanationView(new(terminal), explanation, subject).Draw(resolver.Configuration);
        }

        return ExitCodes.Of(explanation.Resolution);
    }

    // An operator asks why other programs fail. So where they misread a file, the verdict is that of their reading.
    private HostResolver CreateSystemsResolver(ParseResult parsed)
    {
        var resolver = _inputs.CreateResolver(parsed);
        if (!resolver.Configuration.Findings.Any(finding => finding is { IsRepair: true, Severity: not FindingSeverity.Note }))
        {
            return resolver;
        }

        resolver.Dispose();
        var options = _inputs.ReadOptions(_inputs.Texts(parsed));
        options.ReadExactly = true;
        return InputOptions.CreateResolver(options, reportsFindings: false, isShortLived: false);
    }

    private static Task<Explanation> ExplainReverseAsync(HostResolver resolver, string address)
    {
        try
        {
            return resolver.ExplainReverseAsync(address);
        }
        catch (FormatException exception)
        {
            throw new InputException(Advice.OnMistake(new(address)) ?? $"{exception.Message} Leave out -x to explain a name.");
        }
    }
}
