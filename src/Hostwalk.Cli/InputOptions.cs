using System.Globalization;
using System.Net.Sockets;
using Hostwalk.Configuration;
using Hostwalk.Host;

namespace Hostwalk.Cli;

/// <summary>The options that several commands share, and the resolver that they describe.</summary>
internal sealed class InputOptions(Action<ResolverOptions>? adjust)
{
    private static readonly string[] OfReading = [nameof(ResolverOptions.Profile), nameof(ResolverOptions.ReadExactly)];

    private readonly Dictionary<OptionRow, Option> _flags = OptionTable
        .Rows.Where(row => row.Flag is not null)
        .ToDictionary(row => row, ToOption);
    private readonly Option<bool> _ipv4 = Flag("-4", "Look for IPv4 addresses only.");
    private readonly Option<bool> _ipv6 = Flag("-6", "Look for IPv6 addresses only.");

    public Option<bool> Json { get; } = Flag("--json", "Print JSON.");

    public Option ParallelSearch => FlagOf(nameof(ResolverOptions.ParallelSearch));

    public Option<bool> Reverse { get; } = Flag("--reverse", "Look up the name of an address.", "-x");

    public Option<string> Type { get; } =
        new("--type", "-t") { HelpName = "TYPE", Description = "Look for records of this type, such as SRV, MX or TXT." };

    public Option[] Reading => Array.ConvertAll(OfReading, FlagOf);

    public Option[] Families => [_ipv4, _ipv6];

    /// <summary>The flags of all the resolver's other options.</summary>
    public Option[] Places => [.. _flags.Values.Except([ParallelSearch, .. Reading])];

    public static Option<bool> Flag(string name, string description, params string[] aliases) =>
        new(name, aliases) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<int?> Number(string name, string value, string description, int least, int most) =>
        new(name)
        {
            HelpName = value,
            Description = description,
            CustomParser = result =>
            {
                if (
                    !int.TryParse(result.Tokens[0].Value, NumberStyles.None, CultureInfo.InvariantCulture, out var number)
                    || number < least
                    || number > most
                )
                {
                    var range = most < int.MaxValue ? $"from {least} to {most}" : $"from {least} up";
                    result.AddError($"{name} takes a whole number {range}, not \"{result.Tokens[0].Value}\".");
                }

                return number;
            },
        };

    public AddressFamily Family(ParseResult parsed) =>
        (parsed.GetValue(_ipv4), parsed.GetValue(_ipv6)) switch
        {
            (true, true) => throw new InputException("-4 and -6 exclude each other. Leave both out for both families."),
            (true, _) => AddressFamily.InterNetwork,
            (_, true) => AddressFamily.InterNetworkV6,
            _ => AddressFamily.Unspecified,
        };

    /// <summary>The type of record that is wanted; null for addresses.</summary>
    public DnsRecordType? RecordType(ParseResult parsed)
    {
        if (parsed.GetValue(Type) is not { } word)
        {
            return null;
        }

        if (Array.Exists([_ipv4, _ipv6, Reverse], parsed.GetValue))
        {
            throw new InputException("--type goes with none of -4, -6 and -x, which choose the type themselves.");
        }

        try
        {
            return DnsRecordTypes.Parse(word);
        }
        catch (FormatException exception)
        {
            throw new InputException(exception.Message);
        }
    }

    public Subject SubjectOf(ParseResult parsed)
    {
        if (RecordType(parsed) is not null)
        {
            return Subject.Records;
        }

        return parsed.GetValue(Reverse) ? Subject.Name : Subject.Addresses;
    }

    public bool ReadsExactly(ParseResult parsed) =>
        Texts(parsed).Any(text => text.Path[0] is nameof(ResolverOptions.ReadExactly) or nameof(ResolverOptions.ProcessId));

    /// <summary>What the flags say of the resolver's options.</summary>
    public IEnumerable<OptionText> Texts(ParseResult parsed) =>
        from flag in _flags
        let given = parsed.GetResult(flag.Value)
        where given is { Implicit: false }
        from value in given.Tokens.Select(token => token.Value).DefaultIfEmpty(bool.TrueString).Index()
        let path = flag.Key.Type.HasItems ? [flag.Key.Name, $"{value.Index}"] : new[] { flag.Key.Name }
        select new OptionText(path, value.Item, flag.Value.Name);

    public ResolverOptions ReadOptions(IEnumerable<OptionText> texts)
    {
        var options = new ResolverOptions();
        try
        {
            options.Read(texts.Select(RequireValue));
        }
        catch (FormatException exception)
        {
            throw new InputException(exception.Message);
        }

        if (ServerOptions.AreAnyEncrypted(options))
        {
            EnableEncryption(options);
        }

        adjust?.Invoke(options);
        if (options.Validate() is [var fault, ..])
        {
            throw new InputException(fault);
        }

        return options;
    }

    /// <summary>The resolver. Unless the command is one that reports findings, an input past a limit ends it.</summary>
    public HostResolver CreateResolver(ParseResult parsed, bool reportsFindings = false, bool isShortLived = false) =>
        CreateResolver(ReadOptions(Texts(parsed)), reportsFindings, isShortLived);

    /// <inheritdoc cref="CreateResolver(ParseResult, bool, bool)"/>
    public static HostResolver CreateResolver(ResolverOptions options, bool reportsFindings, bool isShortLived)
    {
        options.IsShortLived = isShortLived;
        var resolver = new HostResolver(options);
        if (
            !reportsFindings
            && resolver.Configuration.Findings.FirstOrDefault(finding => finding.Severity == FindingSeverity.Error) is { } error
        )
        {
            resolver.Dispose();
            throw new InputException($"{error.Place}: {error.Message} {error.Fix}");
        }

        return resolver;
    }

    private static void EnableEncryption(ResolverOptions options)
    {
        if (Libc.IsStatic)
        {
            throw new InputException(
                "An encrypted server needs OpenSSL, which the static binary cannot load. Use the dynamic one."
            );
        }

        options.EnableEncryptedServers();
    }

    // An empty value most often comes from a shell variable that is not set. Only the search list means something by it.
    private static OptionText RequireValue(OptionText text) =>
        text.Value == "" && text.Path[0] != nameof(ResolverOptions.SearchDomains) ? throw text.Error("has an empty value") : text;

    private static Option ToOption(OptionRow row)
    {
        var (name, value, help) = row.Flag!;
        if (value is null)
        {
            return Flag(name, help);
        }

        var words = row.Type.Words.ToArray();
        Option option = row.Type.HasItems ? new Option<string[]>(name) : new Option<string>(name);
        option.HelpName = value;
        option.Description = words is [] ? help : $"{help.TrimEnd('.')}: {string.Join(", ", words)}.";
        option.CompletionSources.Add(words);
        return option;
    }

    private Option FlagOf(string option) => _flags.First(flag => flag.Key.Name == option).Value;
}
