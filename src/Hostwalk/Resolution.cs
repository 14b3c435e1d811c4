using Hostwalk.Lookups;
using Hostwalk.Names;
using Hostwalk.Sorting;

namespace Hostwalk;

/// <summary>
/// The outcome of a look-up. Callers of the same name may share one instance, so leave its addresses unchanged.
/// </summary>
public sealed class Resolution
{
    private readonly TimeProvider _time;
    private readonly long _expires;

    internal Resolution(string name, ResolutionStatus status, TimeProvider time, TimeSpan timeToLive = default)
    {
        Name = name;
        Status = status;
        _time = time;
        _expires = time.GetTimestamp() + (long)(timeToLive.TotalSeconds * time.TimestampFrequency);
    }

    private Resolution(Resolution other, string name)
    {
        Name = name;
        Status = other.Status;
        Addresses = other.Addresses;
        Source = other.Source;
        IsStale = other.IsStale;
        Reason = other.Reason;
        HadFailure = other.HadFailure;
        IsFromFallbackServer = other.IsFromFallbackServer;
        Denied = other.Denied;
        Records = other.Records;
        RoundRobinGroups = other.RoundRobinGroups;
        Aliases = other.Aliases;
        _time = other._time;
        _expires = other._expires;
    }

    /// <summary>The name as the caller gave it.</summary>
    public string Name { get; }

    /// <summary>How the look-up ended.</summary>
    public ResolutionStatus Status { get; }

    /// <summary>
    /// The addresses, best first and without duplicates. Empty unless the name was found, and under
    /// <see cref="ResolverProfile.Go"/> also for a name under <c>.onion</c>, which Go reports as found without asking.
    /// </summary>
    public IReadOnlyList<IPAddress> Addresses { get; internal init; } = [];

    /// <summary>The records, in the server's order, of a look-up for a type. Empty for any other, and unless found.</summary>
    public IReadOnlyList<DnsRecord> Records { get; internal init; } = [];

    /// <summary>The name that holds the addresses or records, after the search list and any CNAMEs; null unless found.</summary>
    public string? CanonicalName { get; internal init; }

    /// <summary>
    /// Who answered: <c>dns</c>, <c>files</c>, an NSS module's name, <c>numeric</c>, <c>options</c> for
    /// <see cref="ResolverOptions.HostEntries"/>, or <c>system</c> off Linux. Null if no source was asked.
    /// </summary>
    public string? Source { get; internal init; }

    /// <summary>How much longer the answer holds, in whole seconds. Zero if its source gave no TTL.</summary>
    public TimeSpan TimeToLive =>
        TimeSpan.FromSeconds((long)Math.Max(0, Math.Ceiling(_time.GetElapsedTime(_time.GetTimestamp(), _expires).TotalSeconds)));

    /// <summary>
    /// Whether this is an expired answer, served during an outage (<see cref="ResolverOptions.ServeStaleFor"/>).
    /// </summary>
    public bool IsStale { get; internal init; }

    /// <summary>Why there are no addresses, with the server where one was involved; null if there are some.</summary>
    public string? Reason { get; internal init; }

    /// <summary>Whether a server or a module failed on the way, so that it may not be the whole truth.</summary>
    internal bool HadFailure { get; init; }

    /// <summary>Whether a later server gave it for one that failed.</summary>
    internal bool IsFromFallbackServer { get; init; }

    /// <summary>In an outage, the candidates that were all the same said not to exist.</summary>
    internal string[] Denied { get; init; } = [];

    internal bool HasAnswer => Addresses.Count + Records.Count > 0;

    /// <summary>Whether it has no answer for such a failure, so that an older one may be better.</summary>
    internal bool IsOutage => HadFailure && !HasAnswer;

    /// <summary>The host's other names, as gethostbyname lists them.</summary>
    internal string[] Aliases { get; init; } = [];

    /// <summary>Which addresses may take turns; null if none may.</summary>
    internal RoundRobinGroups? RoundRobinGroups { get; init; }

    /// <summary>The name with its addresses or records, or with the reason why it has none.</summary>
    public override string ToString() =>
        $"{Name}: {Reason ?? string.Join(' ', Addresses) + string.Join(", ", Records.Select(record => record.Data))}";

    internal Resolution AsStale(TimeSpan timeToLive) =>
        new(Name, Status, _time, timeToLive)
        {
            Addresses = Addresses,
            Records = Records,
            CanonicalName = CanonicalName,
            Source = Source,
            RoundRobinGroups = RoundRobinGroups,
            Aliases = Aliases,
            IsStale = true,
        };

    /// <summary>The outage as a temporary failure, though its profile may report it as "no such name".</summary>
    internal Resolution AsFailure() =>
        Status is ResolutionStatus.TryAgain or ResolutionStatus.Failed
            ? this
            : new(Name, ResolutionStatus.TryAgain, _time)
            {
                Source = Source,
                Reason = Reason,
                HadFailure = true,
            };

    /// <summary>The same as a plain "no such name", for one who knows that the failure was another candidate's.</summary>
    internal Resolution AsDenial() => new(Name, ResolutionStatus.NotFound, _time) { Source = Source, Reason = Reason };

    /// <summary>Whether the very candidate that gave an earlier answer was said not to exist.</summary>
    internal bool Denies(Resolution earlier) =>
        earlier is { HasAnswer: true, CanonicalName: { } canonical }
        && Denied.Contains(
            NameSyntax.WithoutFinalDot(earlier.Aliases is [var first, ..] ? first : canonical),
            StringComparer.OrdinalIgnoreCase
        );

    /// <summary>Whether both have the same addresses and records, in any order.</summary>
    internal bool HasAnswerOf(Resolution other) =>
        Addresses.Count == other.Addresses.Count
        && Addresses.All(other.Addresses.Contains)
        && Records.Count == other.Records.Count
        && Records.All(other.Records.Contains);

    /// <summary>
    /// The same for a caller who gave the name in another case. A server's reply echoes the case of the question.
    /// </summary>
    internal Resolution SpelledAs(string name)
    {
        if (name == Name)
        {
            return this;
        }

        var asked = NameSyntax.WithoutFinalDot(Name);
        var isEcho = !Lookup.IsFromLine(Source) && $"{CanonicalName}.".StartsWith($"{asked}.", StringComparison.Ordinal);
        return new(this, name) { CanonicalName = isEcho ? name[..asked.Length] + CanonicalName![asked.Length..] : CanonicalName };
    }
}
