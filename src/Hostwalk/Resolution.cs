using Hostwalk.Names;
using Hostwalk.Sorting;
using Hostwalk.Sources;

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
        IsOutage = other.IsOutage;
        Ties = other.Ties;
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

    /// <summary>The name that holds the addresses, after the search list and any CNAMEs; null unless found.</summary>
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

    /// <summary>Whether it has no addresses for a failure of a server or a module, so that older ones may be better.</summary>
    internal bool IsOutage { get; init; }

    /// <summary>The host's other names, as gethostbyname lists them.</summary>
    internal string[] Aliases { get; init; } = [];

    /// <summary>Which addresses may take turns; null if none may.</summary>
    internal Ties? Ties { get; init; }

    /// <summary>The name with its addresses, or with the reason why it has none.</summary>
    public override string ToString() => $"{Name}: {Reason ?? string.Join(' ', Addresses)}";

    internal Resolution AsStale(TimeSpan timeToLive) =>
        new(Name, Status, _time, timeToLive)
        {
            Addresses = Addresses,
            CanonicalName = CanonicalName,
            Source = Source,
            Ties = Ties,
            Aliases = Aliases,
            IsStale = true,
        };

    internal bool HasAddressesOf(Resolution other) =>
        Addresses.Count == other.Addresses.Count && Addresses.All(other.Addresses.Contains);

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
