using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles.Go;

namespace Hostwalk.Profiles.Detection;

/// <summary>
/// A Go program built with cgo holds two resolvers. It uses its own, unless a setting asks for what only the C library can do.
/// </summary>
internal static class GoChoice
{
    private static readonly string[] Keywords = ["nameserver", "domain", "search", "options", "lookup"];

    /// <summary>Whether the program has the C library's resolver at all.</summary>
    public static bool HasChoice(ProgramImage program) => program.Contains("net._C2func_getaddrinfo");

    /// <summary>Whether the program has Go's resolver, and would use it.</summary>
    public static bool UsesOwnResolver(ProgramImage program, Machine machine) =>
        program.Contains(GoProfile.Marker)
        && program.Contains("net.(*Resolver).goLookupIP")
        && (!HasChoice(program) || CauseForLibc(program, machine, new GoProfile().Dialect.Options) is null);

    /// <summary>The value of one setting in GODEBUG; null if it is not there.</summary>
    public static string? Debug(Machine machine, string name) =>
        machine.Variable("GODEBUG")?.Split(',').Select(item => item.Split('=')).LastOrDefault(item => item[0] == name)?[^1];

    /// <summary>The setting that hands every name to the C library, and its place; null if none does.</summary>
    public static Sourced<string>? CauseForLibc(ProgramImage program, Machine machine, OptionSyntax options)
    {
        var modes = Debug(machine, "netdns")?.Split('+') ?? [];
        if (modes.Contains("go"))
        {
            return null;
        }

        if (modes.Contains("cgo"))
        {
            return new("netdns=cgo", Origin.Variable("GODEBUG"));
        }

        if (program.Contains("\t-tags=netcgo"))
        {
            return new("the build tag netcgo", Origin.Option);
        }

        return InVariables(machine) ?? InResolvConf(machine.Root, options) ?? InNsswitch(machine.Root);
    }

    /// <summary>The modules for whose own names alone it turns to the C library.</summary>
    public static string[] BorrowedModules(Machine machine)
    {
        var isForced = Debug(machine, "netdns")?.Split('+').Contains("go") == true;
        var names = HostsLines(machine.Root)
            .SelectMany(line => NsswitchReader.ReadRules(line.Value) ?? [])
            .Select(rule => rule.Name);
        return isForced ? [] : [.. names.Where(IsBorrowed)];
    }

    private static Sourced<string>? InVariables(Machine machine)
    {
        string[] names = ["LOCALDOMAIN", "RES_OPTIONS", "HOSTALIASES"];
        var set = Array.Find(names, name => machine.Variable(name) is { } value && (value != "" || name == names[0]));
        return set is null ? null : new(set, Origin.Variable(set));
    }

    private static Sourced<string>? InResolvConf(FileRoot root, OptionSyntax options)
    {
        bool IsKnown(string word) =>
            word.Split(':') is ["ndots" or "timeout" or "attempts", _, ..]
            || Array.Exists(options.Flags, flag => flag.Name == word);

        foreach (var (text, origin) in Lines(root, "/etc/resolv.conf").Where(line => line.Value is not ['#' or ';', ..]))
        {
            var unknown = Line.Words(text, " \t\r") switch
            {
                ["options", .. var words] => Array.Find(words, word => !IsKnown(word)),
                [var keyword, ..] when !Keywords.Contains(keyword) => keyword,
                _ => null,
            };
            if (unknown is not null)
            {
                return new($"\"{unknown}\"", origin);
            }
        }

        return null;
    }

    private static Sourced<string>? InNsswitch(FileRoot root)
    {
        var hasMdnsList = root.Stamp("/etc/mdns.allow") != default;
        foreach (var (text, origin) in HostsLines(root))
        {
            var odd = NsswitchReader.ReadRules(text)?.Find(rule => !IsPlain(rule, text, hasMdnsList));
            if (odd is not null)
            {
                return new($"\"{odd}\"", origin);
            }
        }

        return null;
    }

    // It overlooks one "return" after files or dns, but no negation.
    private static bool IsPlain(SourceRule rule, string line, bool hasMdnsList)
    {
        if (rule.Name is not (SourceRule.Files or SourceRule.Dns))
        {
            return IsBorrowed(rule.Name) && !(hasMdnsList && rule.Name != SourceRule.OwnNames);
        }

        var returns = rule.Actions.Count(action => action == SourceAction.Return);
        var isNegated = line.Replace(" ", "").Contains($"{rule.Name}[!", StringComparison.Ordinal);
        return !isNegated && returns <= 2 && rule.After(SourceStatus.Success) == SourceAction.Return;
    }

    private static bool IsBorrowed(string source) => source == SourceRule.OwnNames || SourceRule.IsMulticast(source);

    private static IEnumerable<Sourced<string>> HostsLines(FileRoot root) =>
        from line in Lines(root, "/etc/nsswitch.conf")
        let parts = line.Value.Split('#')[0].Split(':', 2)
        where parts.Length == 2 && parts[0].Trim() == "hosts"
        select line with
        {
            Value = parts[1],
        };

    private static IEnumerable<Sourced<string>> Lines(FileRoot root, string path) =>
        root.ShortLines(path).Select((text, index) => new Sourced<string>(text, Origin.File(path, index + 1)));
}
