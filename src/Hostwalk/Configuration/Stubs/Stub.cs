using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>A name server that belongs to this host's own set-up, and passes names on to others.</summary>
/// <param name="Kind">What it is.</param>
/// <param name="Upstreams">The servers behind it, as far as they can be seen.</param>
internal sealed record Stub(StubKind Kind, Upstream[] Upstreams)
{
    /// <summary>A sentence on what of its settings is out of sight; null if nothing is.</summary>
    public string? Unseen { get; init; }

    /// <summary>Domains that it answers for itself, and passes to no one.</summary>
    public string[] LocalDomains { get; init; } = [];

    public bool WithholdsSingleLabels { get; init; }

    /// <summary>Domains that it leaves to multicast DNS, unless a routing domain claims the name.</summary>
    public string[] MulticastDomains { get; init; } = [];

    /// <summary>
    /// The upstreams that get a full name: those with the longest routing domain for it, else the default ones.
    /// </summary>
    public Upstream[] Route(string name)
    {
        if (WhyWithheld(name) is not null)
        {
            return [];
        }

        var domain = RoutingDomainOf(name);
        return Array.FindAll(Upstreams, upstream => domain is null ? upstream.IsDefault : upstream.Domains.Contains(domain));
    }

    /// <summary>
    /// The upstreams that a probe may take a name to. One that a routing domain keeps to some goes to no other, and neither
    /// does one for an upstream that may not be probed, such as an encrypted one.
    /// </summary>
    public Upstream[] MayAsk(string name)
    {
        var routed = Route(name);
        var isKept = RoutingDomainOf(name) is [_, ..] || Array.Exists(routed, upstream => upstream.WhyNotAsked is not null);
        return Array.FindAll(isKept ? routed : Upstreams, upstream => upstream.WhyNotAsked is null);
    }

    /// <summary>The same stub, behind which no probe goes.</summary>
    /// <param name="why">The reason, as a clause.</param>
    public Stub WithoutProbes(string why) =>
        this with
        {
            Upstreams = Array.ConvertAll(Upstreams, upstream => upstream with { WhyNotAsked = why }),
        };

    /// <summary>The longest domain that claims a name, which is empty for the root; null if none does.</summary>
    public string? RoutingDomainOf(string name) =>
        Upstreams
            .SelectMany(upstream => upstream.Domains)
            .Concat(LocalDomains)
            .Where(domain => domain == "" || NameSyntax.IsAtOrUnder(name, domain))
            .MaxBy(domain => domain.Length);

    /// <summary>The rule by which it asks no upstream for a name, as a sentence; null if there is none.</summary>
    public string? WhyWithheld(string name)
    {
        var domain = RoutingDomainOf(name);
        if (LocalDomains.Contains(domain))
        {
            return $"It answers for {domain} itself.";
        }

        if (WithholdsSingleLabels && !name.Contains('.'))
        {
            return "No name of one label is passed on to DNS.";
        }

        return domain is null && Array.Find(MulticastDomains, each => NameSyntax.IsAtOrUnder(name, each)) is { } multicast
            ? $"It leaves names under .{multicast} to multicast DNS, unless a routing domain claims them."
            : null;
    }

    public IEnumerable<Setting> Settings(ServerAddress server) =>
        [
            new("stub", $"{server} is {Kind.Name}{(Unseen is null ? "" : $". {Unseen}")}", server.Origin),
            .. Upstreams.Select(upstream => upstream.ToSetting()),
        ];
}

/// <summary>A server behind a <see cref="Stub"/>.</summary>
/// <param name="Server">Its address, and where that was learnt.</param>
/// <param name="Domains">Its routing domains, in lower case and without a final dot. The root is empty.</param>
/// <param name="IsDefault">Whether it gets the names that no routing domain claims.</param>
internal sealed record Upstream(ServerAddress Server, string[] Domains, bool IsDefault)
{
    /// <summary>The interface that it belongs to, if any.</summary>
    public string? Link { get; init; }

    /// <summary>Whether the stub checks its answers by DNSSEC.</summary>
    public bool IsValidated { get; init; }

    /// <summary>Why no probe may go to it, as a clause; null if one may.</summary>
    public string? WhyNotAsked { get; init; }

    public static string ToDomain(string text) => text.TrimStart('~').Trim('.').ToLowerInvariant();

    public Setting ToSetting()
    {
        string[] names =
        [
            .. Domains.Where(domain => domain != ""),
            .. IsDefault || Domains.Contains("") ? ["all other names"] : Array.Empty<string>(),
        ];
        return new("upstream", $"{this}, for {string.Join(", ", names.DefaultIfEmpty("no name"))}", Server.Origin);
    }

    public override string ToString() => Link is null ? $"{Server}" : $"{Server} on {Link}";
}
