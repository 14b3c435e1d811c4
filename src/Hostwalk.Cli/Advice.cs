using System.CommandLine.Parsing;
using Hostwalk.Protocol;

namespace Hostwalk.Cli;

/// <summary>A name to look up, and where it was given.</summary>
/// <param name="Text">The name.</param>
/// <param name="List">The list that holds it; null for the command line.</param>
/// <param name="Line">Its line there.</param>
internal readonly record struct GivenName(string Text, string? List = null, int Line = 0);

/// <summary>What to tell the user to do next.</summary>
internal sealed class Advice(ParseResult parsed)
{
    private readonly Command _root = parsed.RootCommandResult.Command;

    private string Explain => field ??= CommandLine("explain");

    /// <summary>What a text is, if it is more than a name, and what was probably meant; null for any other.</summary>
    public static string? OnMistake(GivenName name)
    {
        if (NameMistake.In(name.Text) is not { } mistake)
        {
            return null;
        }

        var place = name.List is null ? "" : $"{name.List}:{name.Line}: ";
        var rule = name.List is not null && mistake.Code == FindingCodes.NameIsRow ? " A list has one name a line." : "";
        return $"{place}\"{name.Text}\" {mistake.Description}.{rule} Write \"{mistake.Host}\".";
    }

    /// <summary>A sentence to add for an address whose records were asked for; empty for a name.</summary>
    public static string OnAddress(GivenName name) =>
        NumericAddress.Parse(name.Text, AddressSyntax.Strict) is null ? "" : " For the name of an address, use -x.";

    /// <summary>A question to add for a name that may be a mistyped command; empty for any other.</summary>
    public string OnSlip(GivenName name) => name.List is null ? Arguments.CommandHint(name.Text, _root) : "";

    /// <summary>A sentence to add that leads to <c>explain</c>; empty for a name that a shell would not take as it is.</summary>
    public string ToExplain(string name) => name is [not '-', ..] && name.All(IsPlain) ? $" Try \"{Explain} {name}\"." : "";

    /// <summary>Another command, with those of the user's options that it takes.</summary>
    public string CommandLine(string command)
    {
        var taken = _root.Subcommands.First(other => other.Name == command).Options.Select(option => option.Name).ToArray();
        var words =
            from given in parsed.CommandResult.Children.OfType<OptionResult>()
            where !given.Implicit && taken.Contains(given.Option.Name)
            let flag = given.IdentifierToken!.Value
            from each in given.Tokens.Select(value => $"{flag} {Quoted(WithoutKey(value.Value))}").DefaultIfEmpty(flag)
            select each;
        return string.Join(' ', ["hostwalk", command, .. words]);
    }

    // The advice may end up in a log.
    private static string WithoutKey(string value) =>
        value.Contains("https://", StringComparison.Ordinal) ? $"{Configuration.EncryptedEndPoint.Redact(value)}/PATH" : value;

    private static bool IsPlain(char letter) => char.IsLetterOrDigit(letter) || "._-:/,%=+".Contains(letter);

    private static string Quoted(string value) => value != "" && value.All(IsPlain) ? value : $"'{value.Replace("'", "'\\''")}'";
}
