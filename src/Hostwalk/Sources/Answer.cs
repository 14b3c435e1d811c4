namespace Hostwalk.Sources;

/// <summary>What one source says.</summary>
/// <param name="Source">Its name.</param>
/// <param name="Status">What nsswitch.conf acts on.</param>
/// <param name="Result">What the caller is told, if this source is the last.</param>
/// <param name="Lifetime">How long it may be kept.</param>
internal sealed record Answer(string Source, SourceStatus Status, ResolutionStatus Result, TimeSpan Lifetime)
{
    /// <summary>The lifetime of what comes from files, since a reload drops it anyway.</summary>
    public static readonly TimeSpan Lasting = TimeSpan.FromDays(1);

    public IPAddress[] Addresses { get; init; } = [];

    public string? CanonicalName { get; init; }

    /// <summary>The TTL to report, in seconds.</summary>
    public int TimeToLive { get; init; }

    /// <summary>Why it has no addresses.</summary>
    public string? Reason { get; init; }

    /// <summary>Whether the look-up ends here, whatever nsswitch.conf says.</summary>
    public bool IsFinal { get; init; }

    /// <summary>Whether it rests on a failure of a server, so that an older answer may be the better one.</summary>
    public bool IsOutage { get; init; }

    /// <summary>Whether the source was not consulted, so that its status says nothing about the name.</summary>
    public bool WasSkipped { get; init; }

    /// <summary>The line of the hosts file behind it; set only for a trace.</summary>
    public Origin? Entry { get; init; }

    public static Answer Found(
        string source,
        IPAddress[] addresses,
        string? canonicalName,
        TimeSpan lifetime,
        int timeToLive = 0
    ) =>
        new(source, SourceStatus.Success, ResolutionStatus.Found, lifetime)
        {
            Addresses = addresses,
            CanonicalName = canonicalName,
            TimeToLive = timeToLive,
        };

    public static Answer Missing(
        string source,
        string reason,
        TimeSpan lifetime,
        ResolutionStatus result = ResolutionStatus.NotFound
    ) => new(source, SourceStatus.NotFound, result, lifetime) { Reason = reason };

    public static Answer Unavailable(
        string source,
        string reason,
        TimeSpan lifetime,
        ResolutionStatus result = ResolutionStatus.Failed
    ) => new(source, SourceStatus.Unavailable, result, lifetime) { Reason = reason };

    public Resolution ToResolution(string name, TimeProvider time) =>
        new(name, Result, time, TimeSpan.FromSeconds(TimeToLive))
        {
            Addresses = Addresses,
            CanonicalName = CanonicalName,
            Source = Source.Length == 0 ? null : Source,
            Reason = Reason,
            IsOutage = IsOutage,
        };
}
