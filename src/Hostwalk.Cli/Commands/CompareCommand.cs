namespace Hostwalk.Cli.Commands;

internal sealed class CompareCommand : HostwalkCommand
{
    private readonly InputOptions _inputs;
    private readonly Argument<string> _name;
    private readonly Option<bool> _offline = InputOptions.Flag("--offline", "Compare the candidates only, and send nothing.");
    private readonly Option<bool> _byServer = InputOptions.Flag("--by-server", "Compare the name servers, each asked alone.");

    public CompareCommand(InputOptions inputs)
        : base(
            "compare",
            "Show what each profile or server makes of a name, and why they differ.",
            [inputs.Json, .. inputs.Families]
        )
    {
        _inputs = inputs;
        _name = Takes<string>("NAME", "The name to compare.");
        Array.ForEach([_offline, _byServer, .. inputs.Places], Add);
    }

    public override string[] Examples => ["compare db.eu", "compare --by-server db", "compare --offline --root ./rootfs db"];

    public override async Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var name = parsed.GetRequiredValue(_name);
        var family = _inputs.Family(parsed);
        var isOffline = parsed.GetValue(_offline);
        var isByServer = parsed.GetValue(_byServer);
        if (isOffline && isByServer)
        {
            throw new InputException(
                "--offline and --by-server exclude each other: servers can be compared only by asking them."
            );
        }

        using var resolver = _inputs.CreateResolver(parsed);
        WarnOfReading(resolver, isExact: !isByServer || _inputs.ReadsExactly(parsed), parsed, terminal);
        WarnOfMistake(name, terminal);
        var isJson = parsed.GetValue(_inputs.Json);
        if (isByServer)
        {
            return Print(await resolver.CompareServersAsync(name, family), isJson, terminal);
        }

        SayWhichServers(resolver.Plan(name), terminal);
        return Print(isOffline ? resolver.ComparePlans(name) : await resolver.CompareAsync(name, family), isJson, terminal);
    }

    private static ExitCode Print(ProfileComparison comparison, bool isJson, Terminal terminal)
    {
        if (isJson)
        {
            JsonOutput.Document(
                terminal,
                json =>
                    json.Text("name", comparison.Name)
                        .Flag("differs", comparison.Differs)
                        .Objects("profiles", comparison.Profiles, JsonShapes.Outcome)
            );
        }
        else
        {
            new ComparisonView(new(terminal)).Draw(comparison);
        }

        return CodeOf(comparison.Differs, comparison.Profiles.Select(outcome => outcome.Explanation?.Resolution));
    }

    private static ExitCode Print(ServerComparison comparison, bool isJson, Terminal terminal)
    {
        if (isJson)
        {
            JsonOutput.Document(
                terminal,
                json =>
                    json.Text("name", comparison.Name)
                        .Flag("differs", comparison.Differs)
                        .Objects("servers", comparison.Servers, JsonShapes.Outcome)
            );
        }
        else
        {
            new ComparisonView(new(terminal)).Draw(comparison);
        }

        return CodeOf(comparison.Differs, comparison.Servers.Select(outcome => outcome.Resolution));
    }

    // Sides that agree only because no server answered have not been compared.
    private static ExitCode CodeOf(bool differs, IEnumerable<Resolution?> resolutions)
    {
        if (differs)
        {
            return ExitCode.No;
        }

        var isOutage = resolutions.All(resolution =>
            resolution is not null && ExitCodes.Of(resolution) == ExitCode.TemporaryFailure
        );
        return isOutage ? ExitCode.TemporaryFailure : ExitCode.Yes;
    }
}
