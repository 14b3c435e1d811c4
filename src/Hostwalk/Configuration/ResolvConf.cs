using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>The flags of an <c>options</c> line.</summary>
[Flags]
internal enum ResolverFlags
{
    None = 0,
    Rotate = 1 << 0,
    Edns = 1 << 1,
    UseTcp = 1 << 2,
    NoTldQuery = 1 << 3,
    NoAaaa = 1 << 4,
    SingleRequest = 1 << 5,
    TrustAd = 1 << 6,
    NoReload = 1 << 7,
    StrictError = 1 << 8,

    /// <summary>As <see cref="SingleRequest"/>, and each query leaves from a port of its own.</summary>
    PortPerQuery = 1 << 9,
    NoCheckNames = 1 << 10,
}

/// <summary>The domains to search.</summary>
/// <param name="Domains">In order.</param>
/// <param name="Origin">What set them.</param>
/// <param name="IsLocalDomain">Whether they were given as the one domain that the host is in, rather than as a list.</param>
internal sealed record SearchList(string[] Domains, Origin Origin, bool IsLocalDomain = false)
{
    public static SearchList Empty { get; } = new([], Origin.Default);

    /// <summary>The length of the line that held them.</summary>
    public int LineLength { get; init; }

    /// <summary>The domains with their own origins, where the list was put together from several.</summary>
    public Sourced<string>[] Parts { get; init; } = [];

    public Origin OriginOf(string domain) => Array.Find(Parts, part => part.Value == domain)?.Origin ?? Origin;

    public Setting ToSetting() =>
        new("search", string.Join(' ', Domains.Select(domain => domain.Length == 0 ? "." : domain)), Origin);
}

/// <summary>A server as written. Its zone and the usual port are filled in once the network is known.</summary>
internal sealed record ServerAddress(NumericAddress Address, int? Port, Origin Origin)
{
    /// <summary>Null for a server that is asked in clear.</summary>
    public EncryptedEndPoint? Encrypted { get; init; }

    public ServerEndpoint EndpointIn(Network network)
    {
        if (Encrypted is not null)
        {
            return new(Encrypted, Encrypted.Protocol);
        }

        var address = Address.Resolve(network.InterfaceIndex) ?? Address.Address;
        return new(new IPEndPoint(address.Unmapped(), Port ?? Addresses.DnsPort));
    }

    public override string ToString()
    {
        if (Encrypted is not null)
        {
            return $"{Encrypted}";
        }

        var address = Address.Zone is null ? $"{Address.Address}" : $"{Address.Address}%{Address.Zone}";
        if (Port is null)
        {
            return address;
        }

        return address.Contains(':') ? $"[{address}]:{Port}" : $"{address}:{Port}";
    }
}

/// <summary>One word that sets a number, such as <c>ndots:2</c>.</summary>
/// <param name="Option">The number's name, without the colon.</param>
/// <param name="Word">As written.</param>
/// <param name="Origin">Its place.</param>
/// <param name="Counts">Whether the resolver took it in, if only until the next.</param>
internal sealed record Mention(string Option, string Word, Origin Origin, bool Counts)
{
    /// <summary>All the words of its line, with a space between them.</summary>
    public string Line { get; init; } = "";

    /// <summary>Its line with another value for its number; null if it stands in no file.</summary>
    public string? Corrected(int value) =>
        Origin.Kind == OriginKind.File
            ? string.Join(' ', ["options", .. Line.Split(' ').Select(word => word == Word ? $"{Option}:{value}" : word)])
            : null;
}

/// <summary>The settings of the <c>dns</c> source.</summary>
internal sealed record ResolvConf
{
    public ServerAddress[] Servers { get; init; } = [];

    /// <summary>Those past the third, which no look-up asks.</summary>
    public ServerAddress[] ExtraServers { get; init; } = [];

    public SearchList Search { get; init; } = SearchList.Empty;

    public SortList SortList { get; init; } = SortList.Empty;

    public Sourced<int> Ndots { get; init; } = new(1, Origin.Default);

    /// <summary>In seconds.</summary>
    public Sourced<int> Timeout { get; init; } = new(5, Origin.Default);

    public Sourced<int> Attempts { get; init; } = new(2, Origin.Default);

    public Mention[] Mentions { get; init; } = [];

    public ResolverFlags Flags { get; private init; }

    /// <summary>
    /// A profile counts its waits in whole seconds. This factor shrinks them to an option's timeout that has a fraction.
    /// </summary>
    public double TimeScale { get; init; } = 1;

    /// <summary>The group for every name that no domain claims.</summary>
    public ServerGroup DefaultGroup => new("", Servers, Timeout.Value, Attempts.Value, Flags) { TimeScale = TimeScale };

    private FlagSetting[] FlagSettings { get; init; } = [];

    public bool Has(ResolverFlags flag) => (Flags & flag) != 0;

    /// <summary>The word that set a flag; null if it is not set.</summary>
    public Setting? SettingOf(ResolverFlags flag) => Array.Find(FlagSettings, entry => entry.Flag == flag)?.Setting;

    /// <summary>The word that has the last say on a number; null if none does.</summary>
    public Mention? Decisive(string option) => Array.FindLast(Mentions, mention => mention.Option == option && mention.Counts);

    /// <summary>Whether a word that another resolver took in did not count here.</summary>
    public bool HasPassedOver(Mention word) =>
        Array.Exists(Mentions, mention => !mention.Counts && mention.Word == word.Word && mention.Origin == word.Origin);

    /// <summary>The value of an option that takes a number.</summary>
    public int NumberOf(string option) =>
        option switch
        {
            "ndots" => Ndots.Value,
            "timeout" => Timeout.Value,
            _ => Attempts.Value,
        };

    public ResolvConf With(ResolverFlags flag, string name, bool isSet, Origin origin)
    {
        var others = Array.FindAll(FlagSettings, entry => entry.Flag != flag);
        return isSet
            ? this with
            {
                Flags = Flags | flag,
                FlagSettings = [.. others, new(flag, new("option", name, origin))],
            }
            : this with
            {
                Flags = Flags & ~flag,
                FlagSettings = others,
            };
    }

    public IEnumerable<Setting> Settings() =>
        [
            .. Servers.Select(server => new Setting("nameserver", server.ToString(), server.Origin)),
            Search.ToSetting(),
            Ndots.ToSetting("ndots"),
            new("timeout", FormattableString.Invariant($"{Timeout.Value * TimeScale:0.###}"), Timeout.Origin),
            Attempts.ToSetting("attempts"),
            .. SortList.Settings(),
            .. FlagSettings.Select(entry => entry.Setting),
        ];

    private sealed record FlagSetting(ResolverFlags Flag, Setting Setting);
}
