using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using System.Reflection;
using Hostwalk.Cli.Commands;

namespace Hostwalk.Cli;

/// <summary>Parses the command line, runs one command, and turns whatever goes wrong into a message and an exit code.</summary>
/// <param name="adjust">Lets a test change the resolver's options.</param>
internal sealed class App(Action<ResolverOptions>? adjust = null)
{
    private static readonly ParserConfiguration Parsing = new() { ResponseFileTokenReplacer = null };

    public static Command CreateCommands(Action<ResolverOptions>? adjust = null)
    {
        var inputs = new InputOptions(adjust);

        // HelpOption and VersionOption would load the parser's resources for their descriptions, at every start.
        var help = InputOptions.Flag("--help", "Show help and usage information", "-h");
        help.Recursive = true;
        help.Action = new HelpWithExamples();
        var version = InputOptions.Flag("--version", "Show version information");
        version.Action = new PrintVersion();
        return new("hostwalk", "Resolves host names as glibc, musl or Go do, and shows why.")
        {
            help,
            version,
            new ResolveCommand(inputs),
            new PlanCommand(inputs),
            new ExplainCommand(inputs),
            new CompareCommand(inputs),
            new ConfigCommand(inputs),
            new CheckCommand(inputs),
            new ValidateCommand(inputs),
            new RunCommand(inputs),
            new CompletionCommand(),
        };
    }

    public async Task<int> RunAsync(string[] args, Terminal terminal)
    {
        try
        {
            var code = await DispatchAsync(args, terminal);
            terminal.Flush();
            return (int)code;
        }
        catch (Exception exception) when (exception is InputException or IOException)
        {
            terminal.Complain(exception.Message);
            return (int)ExitCode.BadInput;
        }
    }

    // The parser takes an unknown option for a name, which only "--" should allow.
    private static string? FirstMistake(ParseResult parsed)
    {
        var values = parsed.CommandResult.Children.OfType<OptionResult>().SelectMany(option => option.Tokens);
        var unknown = parsed
            .Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash)
            .FirstOrDefault(token => token is { Type: TokenType.Argument, Value: ['-', _, ..] } && !values.Contains(token));
        if (unknown is not null)
        {
            return $"\"{unknown.Value}\" is not an option of this command; put -- before a name that starts with a hyphen.";
        }

        return parsed.Errors.Count > 0 ? parsed.Errors[0].Message.ReplaceLineEndings(" ").Replace("\t", "") : null;
    }

    private async Task<ExitCode> DispatchAsync(string[] args, Terminal terminal)
    {
        var root = CreateCommands(adjust);
        var parsed = root.Parse(Arguments.Normalize(args, root), Parsing);
        if (parsed.Action is not (null or ParseErrorAction))
        {
            parsed.Invoke(new() { Output = args is [] ? terminal.Error : terminal.Text, Error = terminal.Error });
            return args is [] ? ExitCode.BadInput : ExitCode.Yes;
        }

        var command = (HostwalkCommand)parsed.CommandResult.Command;
        if (FirstMistake(parsed) is { } mistake)
        {
            var hint = args.Contains(command.Name) ? "" : Arguments.CommandHint(args[0], root);
            throw new InputException(
                $"{mistake.TrimEnd('.')}.{(hint == "" ? $" See \"hostwalk {command.Name} --help\"." : hint)}"
            );
        }

        return await command.RunAsync(parsed, terminal);
    }

    private sealed class PrintVersion : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            var version = typeof(App).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!;
            parseResult.InvocationConfiguration.Output.WriteLine(version.InformationalVersion);
            return 0;
        }
    }

    private sealed class HelpWithExamples : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            new HelpAction().Invoke(parseResult);
            var output = parseResult.InvocationConfiguration.Output;
            var command = parseResult.CommandResult.Command;
            output.WriteLine("Examples:");
            foreach (
                var example in (command as HostwalkCommand)?.Examples
                    ?? command.Subcommands.Cast<HostwalkCommand>().Select(each => each.Examples[0])
            )
            {
                output.WriteLine($"  hostwalk {example}");
            }

            output.WriteLine("\nExit codes: 0 yes, 1 wrong usage or unreadable input, 2 no, 3 temporary failure.");
            return 0;
        }
    }
}
