namespace Hostwalk.Cli.Commands;

internal sealed class ConfigCommand(InputOptions inputs)
    : HostwalkCommand(
        "config",
        "Print the settings in force, each with its origin.",
        [inputs.Json, .. inputs.Reading, .. inputs.Places]
    )
{
    public override string[] Examples => ["config", "config --json --root ./rootfs"];

    public override Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        using var resolver = inputs.CreateResolver(parsed);
        WarnOfReading(resolver, inputs.ReadsExactly(parsed), parsed, terminal);
        var configuration = resolver.Configuration;
        if (parsed.GetValue(inputs.Json))
        {
            JsonOutput.Document(
                terminal,
                json =>
                    json.Text("profile", configuration.Profile)
                        .Objects("settings", configuration.Settings, JsonShapes.Setting)
                        .Objects("findings", configuration.Findings, JsonShapes.Finding)
            );
        }
        else
        {
            new Page(terminal).Table(
                [
                    [new("profile", Tone.Strong), configuration.Profile],
                    .. configuration.Settings.Select(Words.Row),
                ],
                flexible: 1,
                indent: 0
            );
            SayWhatIsImplied(resolver, terminal);
        }

        return Task.FromResult(ExitCode.Yes);
    }
}
