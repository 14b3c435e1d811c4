using System.Globalization;
using Hostwalk.Host;
using Hostwalk.Protocol;
using static Hostwalk.Host.WindowsSettings;

namespace Hostwalk.Configuration;

/// <summary>What Windows' settings say about servers and suffixes, in the terms of resolv.conf.</summary>
internal sealed class WindowsConf
{
    // Windows lists these for an adapter that has no IPv6 server.
    private static readonly AddressBits Placeholders = AddressBits.Parse("fec0:0:0:ffff::");

    private readonly WindowsSettings _windows;
    private readonly List<Setting> _settings = [];

    public WindowsConf(WindowsSettings windows)
    {
        _windows = windows;
        var adapters = windows.Adapters();
        Dns = new() { Servers = ServersOf(adapters), Search = ReadSearchList(adapters) };
        SearchesDottedNames = Read("search dotted names", (Policy, "AppendToMultiLabelName"))?.Value == "1";
    }

    public ResolvConf Dns { get; }

    /// <summary>Whether a name with a dot gets the suffixes too, after it was tried as it is.</summary>
    public bool SearchesDottedNames { get; }

    /// <summary>Those that the search list was made from.</summary>
    public IEnumerable<Setting> Settings => _settings;

    public bool IsLike(WindowsConf other) => AsText() == other.AsText();

    private static ServerAddress[] ServersOf(Adapter[] adapters)
    {
        var listed =
            from adapter in adapters
            from address in adapter.Servers
            where address.ToBits().High != Placeholders.High
            let zone = address.Scope() == 0 ? null : $"{address.Scope()}"
            select new ServerAddress(new(address.Unzoned(), zone), null, OriginOf(adapter));
        return [.. listed.DistinctBy(server => server.Address).Take(Limits.Servers)];
    }

    private static Origin OriginOf(Adapter adapter) => Origin.System($"adapter {adapter.Name}");

    private string AsText() => string.Join('\n', Dns.Settings().Concat(_settings));

    // A search list stands alone. Without one, the primary suffix comes first, then each adapter's, then the primary's parents.
    private SearchList ReadSearchList(Adapter[] adapters)
    {
        var primary = Read("primary suffix", (SystemPolicy, "PrimaryDnsSuffix"), (Tcpip, "Domain"));
        var connections = adapters.SelectMany(SuffixesOf).ToArray();
        _settings.AddRange(connections.Select(suffix => suffix.ToSetting("adapter suffix")));
        if (Read(null, (Policy, "SearchList"), (Tcpip, "SearchList")) is { } list)
        {
            return new(Line.Words(list.Value, ", "), list.Origin);
        }

        Sourced<string>[] all = primary is null ? connections : [primary, .. connections, .. Devolved(primary)];
        var suffixes = all.DistinctBy(suffix => suffix.Value, StringComparer.OrdinalIgnoreCase).ToArray();
        return suffixes is []
            ? SearchList.Empty
            : new([.. suffixes.Select(suffix => suffix.Value)], Origin.System("the primary and adapter suffixes"))
            {
                Parts = suffixes,
            };
    }

    // A VPN client may give its adapter a whole list.
    private IEnumerable<Sourced<string>> SuffixesOf(Adapter adapter)
    {
        Sourced<string>[] own = adapter.Suffix == "" ? [] : [new(adapter.Suffix, OriginOf(adapter))];
        return Read(null, ($@"{Tcpip}\Interfaces\{adapter.Id}", "SearchList")) is { } list
            ? [.. own, .. Line.Words(list.Value, ", ").Select(suffix => new Sourced<string>(suffix, list.Origin))]
            : own;
    }

    private IEnumerable<Sourced<string>> Devolved(Sourced<string> primary)
    {
        Sourced<string>? Anywhere(string label, string name) => Read(label, (Policy, name), (Dnscache, name), (Tcpip, name));

        if (Anywhere("devolution", "UseDomainNameDevolution")?.Value == "0")
        {
            return [];
        }

        // An unset level depends on the forest's root domain, which is not known here.
        var written = Anywhere("devolution level", "DomainNameDevolutionLevel")?.Value;
        var level = int.TryParse(written, CultureInfo.InvariantCulture, out var labels) ? labels : 0;
        var origin = Origin.System($"devolution of {primary.Origin}");
        return NameSyntax.ParentsOf(primary.Value, level).Select(parent => new Sourced<string>(parent, origin));
    }

    /// <summary>The first of the values that is set. With a label, it is listed among the settings.</summary>
    private Sourced<string>? Read(string? label, params (string Key, string Name)[] places)
    {
        foreach (var (key, name) in places)
        {
            if (_windows.Value(key, name)?.Trim() is { Length: > 0 } text)
            {
                var found = new Sourced<string>(text, Origin.System($@"HKLM\{key}\{name}"));
                _settings.AddRange(label is null ? [] : [found.ToSetting(label)]);
                return found;
            }
        }

        return null;
    }
}
