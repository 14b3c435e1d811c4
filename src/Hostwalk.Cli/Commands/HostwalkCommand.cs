using Hostwalk.Host;

namespace Hostwalk.Cli.Commands;

/// <summary>A command that formats what the library returns. It decides nothing about names.</summary>
internal abstract class HostwalkCommand : Command
{
    protected HostwalkCommand(string name, string description, params ReadOnlySpan<Option> options)
        : base(name, description)
    {
        foreach (var option in options)
        {
            Add(option);
        }
    }

    /// <summary>Arguments to show in the help, the most telling first.</summary>
    public abstract string[] Examples { get; }

    public abstract Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal);

    /// <summary>Says on standard error what makes the result differ from what other programs would get.</summary>
    protected static void WarnOfReading(HostResolver resolver, bool isExact, ParseResult parsed, Terminal terminal)
    {
        var findings = resolver.Configuration.Findings;
        foreach (var finding in findings.Where(finding => finding.Code == FindingCodes.NamespaceNotEntered))
        {
            terminal.Complain($"{finding.Message} {finding.Effect} {finding.Fix}");
        }

        // With --root or --pid that is to be expected, but not of a command that runs on the system itself.
        foreach (var finding in Libc.IsStatic ? Diagnostics.ConfigurationCheck.SkippedModules(resolver.State) : [])
        {
            terminal.Complain($"{finding} ({finding.Code})");
        }

        var repairs = findings.Where(finding => finding is { IsRepair: true, Severity: not FindingSeverity.Note }).ToArray();
        if (repairs is [var first, .. var others])
        {
            var reading = isExact ? "" : " It was read as meant.";
            var more = others is [] ? "" : $" for {others.Length} more";
            terminal.Complain($"{first}{reading} See \"{new Advice(parsed).CommandLine("check")}\"{more}.");
        }
    }

    protected static void SayWhatIsImplied(HostResolver resolver, Terminal terminal)
    {
        foreach (var finding in resolver.Configuration.Findings.Where(finding => finding.Code == FindingCodes.SettingsImplied))
        {
            terminal.Complain($"{finding.Message} {finding.Effect}");
        }
    }

    protected static void SayWhichServers(SearchPlan plan, Terminal terminal)
    {
        foreach (var setting in plan.Settings.Where(setting => setting.Name == Configuration.DomainServers.SettingName))
        {
            var parts = setting.Value.Split(' ', 2);
            terminal.Complain($"The names under {parts[0]} go to {parts[1]}.");
        }
    }

    protected static void WarnOfMistake(string name, Terminal terminal)
    {
        if (Advice.OnMistake(new(name)) is { } mistake)
        {
            terminal.Complain(mistake);
        }
    }

    protected Argument<T> Takes<T>(string name, string description)
    {
        var argument = new Argument<T>(name) { Description = description };
        Add(argument);
        return argument;
    }
}
