using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Host;
using Hostwalk.Profiles.Glibc;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics;

/// <summary>What the host is like around one look-up, beyond the resolver's settings.</summary>
internal sealed record Surroundings
{
    private static readonly string[] ProxyVariables =
    [
        "https_proxy",
        "HTTPS_PROXY",
        "http_proxy",
        "HTTP_PROXY",
        "all_proxy",
        "ALL_PROXY",
    ];

    public bool IsInContainer { get; init; }

    /// <summary>The servers and the addresses of the answer to which no route leads.</summary>
    public IPAddress[] Unroutable { get; init; } = [];

    /// <summary>Whether any interface but loopback has an address.</summary>
    public bool HasNetwork { get; init; } = true;

    /// <summary>The name of a variable that sends HTTP for this name to a proxy; null if none does.</summary>
    public string? ProxyVariable { get; init; }

    /// <summary>The installed modules that nsswitch.conf lists, and that the profile's resolver does not load.</summary>
    public SourceList IgnoredModules { get; init; } = SourceList.Of(Origin.Default);

    public static Surroundings Of(Evidence evidence, ResolverState state, StubFinder stubs)
    {
        var machine = state.Machine;
        var servers = evidence
            .Queries.Concat(evidence.Probed(Purpose.Upstream))
            .Where(query => query.Outcome == QueryOutcome.Unreachable)
            .Select(query => query.Server.Address);
        var addresses = evidence.IsForAddresses ? servers.Concat(evidence.Resolution.Addresses) : servers;

        // The routes in sight may be another namespace's, and without a descriptor no route can be asked for.
        var seesRoutes =
            Descriptors.AreLeft && !Array.Exists(machine.Findings, finding => finding.Code == FindingCodes.NamespaceNotEntered);
        IPAddress[] unroutable = [.. addresses.Distinct().Where(address => seesRoutes && IsUnroutable(address, machine))];
        return new()
        {
            IsInContainer = stubs.IsInContainer,
            Unroutable = unroutable,
            HasNetwork =
                unroutable is [] || machine.Network.LocalAddresses()?.Any(own => !IPAddress.IsLoopback(own.Address)) != false,
            ProxyVariable = IsExemptFromProxy(evidence.BareName, machine)
                ? null
                : Array.Find(ProxyVariables, name => machine.Variable(name) is [_, ..]),
            IgnoredModules =
                evidence.IsFound || evidence.Profile.LoadsModules ? SourceList.Of(Origin.Default) : ModulesOf(state),
        };
    }

    // These kinds need an interface or a socket option, and no route.
    private static bool IsUnroutable(IPAddress address, Machine machine) =>
        address is { IsIPv6LinkLocal: false, IsIPv6Multicast: false }
        && !address.IsUnspecified()
        && !address.Equals(IPAddress.Broadcast)
        && machine.Network.SourceFor(address.Unmapped()) is null;

    private static bool IsExemptFromProxy(string name, Machine machine)
    {
        var list = machine.Variable("no_proxy") ?? machine.Variable("NO_PROXY") ?? "";
        var entries = list.Split(',', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        return Array.Exists(entries, entry => entry == "*" || NameSyntax.IsAtOrUnder(name, entry.TrimStart('*', '.')));
    }

    private static SourceList ModulesOf(ResolverState state)
    {
        var listed = SnapshotReader.ReadSources(state.Machine, new(), new GlibcProfile().Dialect);
        var ignored = listed.Rules.Where(rule =>
            rule.Name is not (SourceRule.Files or SourceRule.Dns)
            && !state.Snapshot.Sources.Has(rule.Name)
            && !state.Profile.BorrowedModules.Contains(rule.Name)
            && ModuleSource.IsInstalled(rule.Name, state.Machine)
        );
        return listed with { Rules = [.. ignored] };
    }
}
