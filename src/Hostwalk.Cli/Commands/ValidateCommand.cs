namespace Hostwalk.Cli.Commands;

internal sealed class ValidateCommand : HostwalkCommand
{
    private readonly InputOptions _inputs;
    private readonly Argument<string[]> _names;

    public ValidateCommand(InputOptions inputs)
        : base("validate", "Say whether names are valid host names, and if not, why.", inputs.Json)
    {
        _inputs = inputs;
        _names = Takes<string[]>("NAME", "The names to judge.");
        _names.Arity = ArgumentArity.OneOrMore;
    }

    public override string[] Examples => ["validate db-1.example my_db", "validate --json -- -db.example"];

    public override Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var verdicts = Array.ConvertAll(
            parsed.GetRequiredValue(_names),
            text => (Text: text, IsValid: HostName.TryParse(text, out var name, out var error), Name: name, Error: error)
        );
        if (parsed.GetValue(_inputs.Json))
        {
            JsonOutput.Document(
                terminal,
                json =>
                    json.Objects(
                        "names",
                        verdicts,
                        (item, verdict) =>
                        {
                            item.Text("name", verdict.Text).Flag("valid", verdict.IsValid).Text("ascii", verdict.Name?.Value);
                            if (verdict.Error is { } error)
                            {
                                item.Text("rule", Words.Of(error.Rule))
                                    .Number("position", error.Position)
                                    .Text("message", error.Message);
                            }
                        }
                    )
            );
        }
        else
        {
            foreach (var (text, _, name, error) in verdicts)
            {
                terminal.Text.Write(
                    Escaping.Escape(
                        $"{text}: {(name is null ? $"not valid: {error}" : name.Value == text ? "valid" : $"valid, as {name}")}"
                    ) + "\n"
                );
            }
        }

        Array.ForEach(verdicts, verdict => WarnOfMistake(verdict.Text, terminal));
        return Task.FromResult(Array.TrueForAll(verdicts, verdict => verdict.IsValid) ? ExitCode.Yes : ExitCode.No);
    }
}
