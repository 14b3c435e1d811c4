using Hostwalk.Names;
using Hostwalk.Profiles;
using Hostwalk.Sorting;

namespace Hostwalk.Sources;

/// <summary>What one source says.</summary>
/// <param name="Source">Its name.</param>
/// <param name="Status">What nsswitch.conf acts on.</param>
/// <param name="Result">What the caller is told, if this source is the last.</param>
/// <param name="Grounds">What it rests on.</param>
internal sealed record Answer(string Source, SourceStatus Status, ResolutionStatus Result, Grounds Grounds)
{
    public IPAddress[] Addresses { get; init; } = [];

    public DnsRecord[] Records { get; init; } = [];

    /// <summary>Which of the sorted addresses rank alike; null if no two do.</summary>
    public Ties? Ties { get; init; }

    /// <summary>Whether a sortlist has ordered them, so that they must not take turns.</summary>
    public bool IsInChosenOrder { get; init; }

    public string? CanonicalName { get; init; }

    /// <summary>The other names on its hosts lines, or those that led to the canonical name.</summary>
    public string[] Aliases { get; init; } = [];

    /// <summary>Why it has no addresses.</summary>
    public string? Reason { get; init; }

    /// <inheritdoc cref="Resolution.Denied"/>
    public string[] Denied { get; init; } = [];

    /// <summary>Whether the look-up ends here, whatever nsswitch.conf says.</summary>
    public bool IsFinal { get; init; }

    /// <summary>Whether the source was not consulted, so that its status says nothing about the name.</summary>
    public bool WasSkipped { get; init; }

    /// <summary>The line of the hosts file behind it; set only for a trace.</summary>
    public Origin? Entry { get; init; }

    public static Answer Found(string source, IPAddress[] addresses, string? canonicalName, Grounds grounds = default) =>
        new(source, SourceStatus.Success, ResolutionStatus.Found, grounds)
        {
            Addresses = addresses,
            CanonicalName = canonicalName,
        };

    /// <summary>What another resolver has found. Its name may be a server's, and is passed on only if it is safe.</summary>
    public static Answer Relayed(string source, IPAddress[] addresses, string? name, Request request, Grounds grounds)
    {
        if (name is not null && NameSyntax.IsSafe(name))
        {
            return Found(source, addresses, name, grounds);
        }

        return request.Kind == RequestKind.Name
            ? Missing(source, $"{source} gave no host name", grounds: grounds)
            : Found(source, addresses, request.Name, grounds);
    }

    public static Answer Missing(
        string source,
        string reason,
        ResolutionStatus result = ResolutionStatus.NotFound,
        Grounds grounds = default
    ) => new(source, SourceStatus.NotFound, result, grounds) { Reason = reason };

    public static Answer Unavailable(
        string source,
        string reason,
        ResolutionStatus result = ResolutionStatus.Failed,
        Grounds grounds = default
    ) => new(source, SourceStatus.Unavailable, result, grounds) { Reason = reason };

    public static Answer From(string source, Verdict verdict, string reason, Grounds grounds = default) =>
        new(source, verdict.Status, verdict.Result, grounds) { Reason = reason, IsFinal = verdict.IsFinal };

    public Resolution ToResolution(string name, TimeProvider time) =>
        new(name, Result, time, TimeSpan.FromSeconds(Addresses is [] && Records is [] ? 0 : Grounds.RecordSeconds ?? 0))
        {
            Addresses = Addresses,
            Records = Records,
            CanonicalName = CanonicalName,
            Source = Source.Length == 0 ? null : Source,
            Reason = Reason,
            Ties = Ties,
            Aliases = Aliases,
            HadFailure = Grounds.Has(Basis.Failure),
            IsSecondHand = Grounds.Has(Basis.SecondHand),
            Denied = Denied,
        };
}
