namespace Hostwalk.Cli.Commands;

internal sealed class PlanCommand : HostwalkCommand
{
    private readonly InputOptions _inputs;
    private readonly Argument<string> _name;

    public PlanCommand(InputOptions inputs)
        : base(
            "plan",
            "Print the names that would be asked for, in order. Sends nothing.",
            [inputs.Json, inputs.Type, .. inputs.Reading, .. inputs.Places]
        )
    {
        _inputs = inputs;
        _name = Takes<string>("NAME", "The name to plan for.");
    }

    public override string[] Examples => ["plan db", "plan --profile classic --hostname monet.CS.Berkeley.EDU lithium.CChem"];

    public override Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        using var resolver = _inputs.CreateResolver(parsed);
        WarnOfReading(resolver, _inputs.ReadsExactly(parsed), parsed, terminal);
        var name = parsed.GetRequiredValue(_name);
        var plan = _inputs.RecordType(parsed) is { } type ? resolver.PlanRecords(name, type) : resolver.Plan(name);
        WarnOfMistake(plan.Name, terminal);
        if (parsed.GetValue(_inputs.Json))
        {
            JsonOutput.Document(
                terminal,
                json => json.Text("name", plan.Name).Text("profile", resolver.Configuration.Profile).Plan(plan)
            );
        }
        else if (plan.Candidates.Count == 0 && NameMistake.In(plan.Name) is null)
        {
            terminal.Complain($"{plan.Name}: {plan.Reason}");
        }
        else
        {
            terminal.Text.Write(string.Concat(plan.Candidates.Select(candidate => $"{Escaping.Escape(candidate.Name)}\n")));
            SayWhatIsImplied(resolver, terminal);
            SayWhichServers(plan, terminal);
        }

        return Task.FromResult(plan.IsInvalidName ? ExitCode.No : ExitCode.Yes);
    }
}
