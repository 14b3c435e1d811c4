using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>What one source says.</summary>
/// <param name="Source">Its name.</param>
/// <param name="Status">What nsswitch.conf acts on.</param>
/// <param name="Result">What the caller is told, if this source is the last.</param>
/// <param name="Cacheability">What it rests on.</param>
internal sealed record Answer(string Source, SourceStatus Status, ResolutionStatus Result, Cacheability Cacheability)
{
    /// <summary>The source of an answer from <see cref="ResolverOptions.HostEntries"/>.</summary>
    public const string HostEntries = "options";

    public IPAddress[] Addresses { get; init; } = [];

    public DnsRecord[] Records { get; init; } = [];

    /// <summary>Which of the sorted addresses rank alike; null if no two do.</summary>
    public RoundRobinGroups? RoundRobinGroups { get; init; }

    /// <summary>Whether a sortlist has ordered them, so that they must not take turns.</summary>
    public bool IsInChosenOrder { get; init; }

    public string? CanonicalName { get; init; }

    /// <summary>The other names on its hosts lines, or those that led to the canonical name.</summary>
    public string[] Aliases { get; init; } = [];

    /// <summary>Why it has no addresses.</summary>
    public string? Reason { get; init; }

    /// <inheritdoc cref="ResolutionData.Denied"/>
    public string[] Denied { get; init; } = [];

    /// <summary>Whether the look-up ends here, whatever nsswitch.conf says.</summary>
    public bool IsFinal { get; init; }

    /// <summary>Whether the source was not consulted, so that its status says nothing about the name.</summary>
    public bool WasSkipped { get; init; }

    /// <summary>Whether the source is a module that is not installed, or lacks the function for this kind of look-up.</summary>
    public bool IsAbsent { get; init; }

    /// <summary>The line of the hosts file behind it; set only for a trace.</summary>
    public Origin? Entry { get; init; }

    public static bool IsFromHostsLine(string? source) => source is HostEntries or SourceRule.Files;

    public static Answer Found(
        string source,
        IPAddress[] addresses,
        string? canonicalName,
        Cacheability cacheability = default
    ) =>
        new(source, SourceStatus.Success, ResolutionStatus.Found, cacheability)
        {
            Addresses = addresses,
            CanonicalName = canonicalName,
        };

    /// <summary>What another resolver has found. Its name may be a server's, and is passed on only if it is safe.</summary>
    public static Answer Relayed(string source, IPAddress[] addresses, string? name, Request request, Cacheability cacheability)
    {
        if (name is not null && NameSyntax.IsSafe(name))
        {
            return Found(source, addresses, name, cacheability);
        }

        return request.Kind == RequestKind.Name
            ? Missing(source, $"{source} gave no host name", cacheability: cacheability)
            : Found(source, addresses, request.Name, cacheability);
    }

    public static Answer Missing(
        string source,
        string reason,
        ResolutionStatus result = ResolutionStatus.NotFound,
        Cacheability cacheability = default
    ) => new(source, SourceStatus.NotFound, result, cacheability) { Reason = reason };

    public static Answer Unavailable(
        string source,
        string reason,
        ResolutionStatus result = ResolutionStatus.Failed,
        Cacheability cacheability = default
    ) => new(source, SourceStatus.Unavailable, result, cacheability) { Reason = reason };

    public static Answer From(string source, Verdict verdict, string reason, Cacheability cacheability = default) =>
        new(source, verdict.Status, verdict.Result, cacheability) { Reason = reason, IsFinal = verdict.IsFinal };

    public Resolution ToResolution(string name, TimeProvider time)
    {
        var data = new ResolutionData(name, Result, time)
        {
            Addresses = Addresses,
            Records = Records,
            CanonicalName = CanonicalName,
            EchoesCase = !IsFromHostsLine(Source),
            Source = Source.Length == 0 ? null : Source,
            Reason = Reason is null ? null : Escaping.Escape(Reason),
            RoundRobinGroups = RoundRobinGroups,
            Aliases = Aliases,
            HadFailure = Cacheability.Has(Basis.Failure),
            IsFromFallbackServer = Cacheability.Has(Basis.FromFallbackServer),
            Denied = Denied,
        };
        var hasAnswer = Addresses.Length + Records.Length > 0;
        return new(hasAnswer && Cacheability.RecordTtl is { } ttl ? data.ExpiringIn(TimeSpan.FromSeconds(ttl)) : data);
    }
}
