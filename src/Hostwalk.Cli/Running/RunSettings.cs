using System.Net.Sockets;
using Hostwalk.Configuration;

namespace Hostwalk.Cli.Running;

/// <summary>What one run does. It travels in variables, to the helper and to any run inside this one.</summary>
/// <param name="Texts">The resolver's options.</param>
/// <param name="Family">The only family that is looked up, if one is chosen.</param>
/// <param name="IsStrict">Whether a look-up that would pass the helper by must fail instead.</param>
internal sealed record RunSettings(OptionText[] Texts, AddressFamily Family, bool IsStrict)
{
    public const string AllowFlag = "--allow-unreached";

    private const string StrictVariable = "HOSTWALK_RUN_STRICT";
    private const string OptionsPrefix = "HOSTWALK_RUN_OPTION";
    private const string FamilyVariable = "HOSTWALK_RUN_FAMILY";

    /// <summary>Those of the run that this process is part of; empty ones if it is of none.</summary>
    public static RunSettings Inherited()
    {
        _ = Enum.TryParse(Environment.GetEnvironmentVariable(FamilyVariable), out AddressFamily family);
        var texts = OptionText.FromVariables(Environment.GetEnvironmentVariables(), OptionsPrefix);
        return new([.. texts], family, Environment.GetEnvironmentVariable(StrictVariable) == "1");
    }

    /// <summary>
    /// The options of a run inside this one. Its flags replace those that they name. Entries and domains add up, and for a name
    /// or a domain that both have, the inner run's count.
    /// </summary>
    public OptionText[] With(ResolverOptions inner, OptionText[] flags)
    {
        var outer = new ResolverOptions();
        outer.Read(Texts);
        var named = flags.Select(flag => flag.Path[0]).ToHashSet();
        var others = Texts.Where(text => !named.Contains(text.Path[0])).Concat(flags).Where(text => !IsMerged(text));
        var pairs =
            from domain in inner.DomainServers.UnionBy(outer.DomainServers, domain => domain.Key)
            from server in domain.Value
            select $"{domain.Key}={server}";
        return
        [
            .. others,
            .. Items(nameof(inner.HostEntries), HostsFile.Overlay(inner.HostEntries, outer.HostEntries)),
            .. Items(nameof(inner.DomainServers), pairs),
        ];
    }

    /// <summary>The same invocation with these settings in its variables, in place of any others.</summary>
    public Invocation AddTo(Invocation invocation) =>
        Texts
            .Aggregate(
                invocation.Without($"{OptionsPrefix}__"),
                (result, text) => result.With(string.Join("__", [OptionsPrefix, .. text.Path]), text.Value!)
            )
            .With(FamilyVariable, $"{Family}")
            .With(StrictVariable, IsStrict ? "1" : "0");

    private static bool IsMerged(OptionText text) =>
        text.Path[0] is nameof(ResolverOptions.HostEntries) or nameof(ResolverOptions.DomainServers);

    private static IEnumerable<OptionText> Items(string option, IEnumerable<string> values) =>
        values.Select((value, index) => new OptionText([option, $"{index}"], value, option));
}
