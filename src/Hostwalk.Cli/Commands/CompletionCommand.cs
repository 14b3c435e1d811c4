using System.CommandLine.Completions;

namespace Hostwalk.Cli.Commands;

/// <summary>Writes completion scripts from the commands' own definitions, so that they cannot fall behind.</summary>
internal sealed class CompletionCommand : HostwalkCommand
{
    private readonly Argument<string> _shell;

    public CompletionCommand()
        : base("completion", "Print a completion script for a shell.") =>
        _shell = Takes<string>("SHELL", "bash, zsh or fish.").AcceptOnlyFromAmong("bash", "zsh", "fish");

    public override string[] Examples => ["completion bash > hostwalk.bash", "completion fish | source"];

    public override Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var commands = parsed.RootCommandResult.Command.Subcommands.ToArray();
        terminal.Text.Write(
            parsed.GetRequiredValue(_shell) switch
            {
                "bash" => Bash(commands),
                "zsh" => Zsh(commands),
                _ => Fish(commands),
            }
        );
        return Task.FromResult(ExitCode.Yes);
    }

    private static string Bash(Command[] commands) =>
        $$"""
            _hostwalk() {
              local word=${COMP_WORDS[COMP_CWORD]} words
              case ${COMP_WORDS[COMP_CWORD-1]} in
            {{Lines(TakingValues(commands), option =>
                $"    {option.Name}) mapfile -t COMPREPLY < <(compgen {BashValues(option)} -- \"$word\"); return ;;"
            )}}
              esac
              case ${COMP_WORDS[1]} in
            {{Lines(commands, command => $"    {command.Name}) words=\"{Words(command)}\" ;;")}}
                *) words="{{Words(commands[0])}}" ;;
              esac
              if ((COMP_CWORD == 1)) && [[ $word != -* ]]; then words="{{Names(commands)}}"; fi
              mapfile -t COMPREPLY < <(compgen -W "$words --help" -- "$word")
            }
            complete -o filenames -F _hostwalk hostwalk

            """;

    private static string Zsh(Command[] commands) =>
        $$"""
            #compdef hostwalk
            _hostwalk() {
              if ((CURRENT == 2)) && [[ $PREFIX != -* ]]; then
                local -a verbs=({{string.Join(' ', commands.Select(command => Quote($"{command.Name}:{command.Description}")))}})
                _describe command verbs
                return
              fi
              case $words[2] in
            {{Lines(commands, command =>
                $"    {command.Name}) shift words; ((CURRENT--)); _arguments {ZshArguments(command)} ;;"
            )}}
                *) _arguments {{ZshArguments(commands[0])}} ;;
              esac
            }
            if [[ $funcstack[1] == _hostwalk ]]; then _hostwalk "$@"; else compdef _hostwalk hostwalk; fi

            """;

    private static string Fish(Command[] commands) =>
        $"""
            complete -c hostwalk -f
            {Lines(commands, command =>
                $"complete -c hostwalk -n __fish_use_subcommand -a {command.Name} -d {Quote(command.Description!)}"
            )}
            {Lines(
                commands.SelectMany(command =>
                    command.Options.Select(option => FishOption(FishCondition(command, commands), option))
                ),
                line => line
            )}
            complete -c hostwalk -n '__fish_seen_subcommand_from completion' -a '{Choices(commands[^1].Arguments[0])}'

            """;

    private static IEnumerable<Option> TakingValues(Command[] commands) =>
        commands.SelectMany(command => command.Options).Where(option => option.HelpName is not null).Distinct();

    private static string FishCondition(Command command, Command[] commands) =>
        command == commands[0]
            ? $"not __fish_seen_subcommand_from {Names(commands[1..])}"
            : $"__fish_seen_subcommand_from {command.Name}";

    private static string FishOption(string condition, Option option)
    {
        var names = string.Join(
            ' ',
            option.Aliases.Prepend(option.Name).Select(name => name is ['-', '-', .. var rest] ? $"-l {rest}" : $"-s {name[1..]}")
        );
        var values = option.HelpName switch
        {
            null => "",
            "FILE" or "DIR" => " -r -F",
            _ => $" -x -a '{Choices(option)}'",
        };
        return $"complete -c hostwalk -n '{condition}' {names}{values} -d {Quote(option.Description!)}";
    }

    private static string BashValues(Option option) =>
        option.HelpName switch
        {
            "FILE" => "-f",
            "DIR" => "-d",
            _ => $"-W \"{Choices(option)}\"",
        };

    private static string ZshArguments(Command command) =>
        string.Join(
            ' ',
            (
                from option in command.Options
                from name in option.Aliases.Prepend(option.Name)
                let values = option.HelpName switch
                {
                    null => "",
                    "FILE" => ":file:_files",
                    "DIR" => ":folder:_files -/",
                    _ => $":value:({Choices(option)})",
                }
                select Quote($"*{name}[{option.Description}]{values}")
            ).Append(command is CompletionCommand ? $"':shell:({Choices(command.Arguments[0])})'" : "'*:name:_hosts'")
        );

    private static string Words(Command command) =>
        string.Join(
                ' ',
                command
                    .Options.SelectMany(option => option.Aliases.Prepend(option.Name))
                    .Concat(command.Arguments.Select(Choices))
            )
            .Trim();

    private static string Choices(Symbol symbol) =>
        string.Join(' ', symbol.GetCompletions(CompletionContext.Empty).Select(item => item.Label));

    private static string Names(Command[] commands) => string.Join(' ', commands.Select(command => command.Name));

    private static string Lines<T>(IEnumerable<T> items, Func<T, string> line) => string.Join('\n', items.Select(line));

    private static string Quote(string text) => $"'{text.Replace("'", "'\\''")}'";
}
