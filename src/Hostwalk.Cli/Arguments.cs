using Hostwalk.Cli.Commands;
using Hostwalk.Configuration;

namespace Hostwalk.Cli;

/// <summary>Brings what people type into the one form that the parser takes.</summary>
internal static class Arguments
{
    /// <summary>
    /// Puts the command first, wherever it stood among the options, supplies <c>resolve</c> if there is none, and spells out
    /// <c>@SERVER</c>.
    /// </summary>
    public static string[] Normalize(string[] args, Command root)
    {
        if (args is [] or ["help"] or ["--help" or "-h"])
        {
            return ["--help"];
        }

        if (args is ["--version"])
        {
            return args;
        }

        var places = BarePlaces(args, root);
        var first = places.FindIndex(place => !IsServer(args[place])) is >= 0 and var index ? places[index] : -1;
        var named = first < 0 ? null : Named(args, first, root);
        var chosen = named ?? root.Subcommands[0];
        var takesServers = chosen.Options.Any(option => option.Name == "--server");
        var words = new List<string> { chosen.Name };
        for (var i = 0; i < args.Length; i++)
        {
            if (takesServers && IsServer(args[i]) && places.Contains(i))
            {
                words.AddRange("--server", args[i][1..]);
            }
            else if (named is null || i != first)
            {
                words.Add(args[i]);
            }
        }

        return words.ToArray();
    }

    /// <summary>A question to add for a word that is one slip from a command; empty for any other.</summary>
    public static string CommandHint(string word, Command root)
    {
        if (word == RunCommand.Word)
        {
            return " To run a program, write \"hostwalk run -- PROGRAM\".";
        }

        // Too many short names are one slip from "run".
        var commands = root
            .Subcommands.Where(command => command is not RunCommand)
            .Select(command => command.Name)
            .Append("help");
        var meant = commands.FirstOrDefault(command =>
            word != command && Spelling.Distance(word.ToLowerInvariant(), command) <= 1
        );
        return meant is null ? "" : $" Did you mean \"hostwalk {meant}\"?";
    }

    // Without "--", "run" is a host name.
    private static Command? Named(string[] args, int place, Command root)
    {
        var command = root.Subcommands.FirstOrDefault(command => command.Name == args[place]);
        return command is RunCommand && !args.AsSpan().ContainsAny("--", "--help", "-h") ? null : command;
    }

    private static bool IsServer(string word) => word is ['@', _, ..];

    /// <summary>The places of the words before any <c>--</c> that are neither options nor their values.</summary>
    private static List<int> BarePlaces(string[] args, Command root)
    {
        var takingValues = root
            .Subcommands.SelectMany(command => command.Options)
            .Where(option => option.ValueType != typeof(bool))
            .SelectMany(option => option.Aliases.Append(option.Name));
        var places = new List<int>();
        for (var i = 0; i < args.Length && args[i] != "--"; i += takingValues.Contains(args[i]) ? 2 : 1)
        {
            if (args[i] is "-" or not ['-', ..])
            {
                places.Add(i);
            }
        }

        return places;
    }
}
