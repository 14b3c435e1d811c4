using Hostwalk.Protocol;

namespace Hostwalk;

/// <summary>
/// The outcome of a look-up. Callers of the same name may share one instance, so leave its addresses unchanged.
/// </summary>
public sealed class Resolution
{
    private readonly ResolutionData _data;

    internal Resolution(in ResolutionData data) => _data = data;

    /// <summary>The name as the caller gave it.</summary>
    public string Name => _data.Name;

    /// <summary>How the look-up ended.</summary>
    public ResolutionStatus Status => _data.Status;

    /// <summary>
    /// The addresses, best first and without duplicates. Empty unless the name was found, and under
    /// <see cref="ResolverProfile.Go"/> also for a name under <c>.onion</c>, which Go reports as found without asking.
    /// </summary>
    public IReadOnlyList<IPAddress> Addresses => _data.Addresses;

    /// <summary>The records, in the server's order, of a look-up for a type. Empty for any other, and unless found.</summary>
    public IReadOnlyList<DnsRecord> Records => _data.Records;

    /// <summary>The name that holds the addresses or records, after the search list and any CNAMEs; null unless found.</summary>
    public string? CanonicalName => _data.CanonicalName;

    /// <summary>
    /// Who answered: <c>dns</c>, <c>files</c>, an NSS module's name, <c>numeric</c>, <c>options</c> for
    /// <see cref="ResolverOptions.HostEntries"/>, or <c>system</c> off Linux. Null if no source was asked.
    /// </summary>
    public string? Source => _data.Source;

    /// <summary>How much longer the answer holds, in whole seconds. Zero if its source gave no TTL.</summary>
    public TimeSpan TimeToLive => TimeSpan.FromSeconds((long)Math.Max(0, Math.Ceiling(_data.TimeLeft.TotalSeconds)));

    /// <summary>
    /// Whether this is an expired answer, served during an outage (<see cref="ResolverOptions.ServeStaleFor"/>).
    /// </summary>
    public bool IsStale => _data.IsStale;

    /// <summary>Why there are no addresses, with the server where one was involved; null if there are some.</summary>
    public string? Reason => _data.Reason;

    internal ref readonly ResolutionData Data => ref _data;

    internal bool HasAnswer => Addresses.Count + Records.Count > 0;

    /// <summary>Whether it has no answer because a server or a module failed, so that an older answer may be better.</summary>
    internal bool IsOutage => _data.HadFailure && !HasAnswer;

    /// <summary>The name with its addresses or records, or with the reason why it has none.</summary>
    public override string ToString() =>
        $"{Escaping.Escape(Name)}: "
        + (Reason ?? string.Join(' ', Addresses) + string.Join(", ", Records.Select(record => record.Data)));

    internal Resolution AsStale(TimeSpan timeToLive) => new(_data.ExpiringIn(timeToLive) with { IsStale = true });

    /// <summary>The outage as a temporary failure, though its profile may report it as "no such name".</summary>
    internal Resolution AsFailure() =>
        Status is ResolutionStatus.TryAgain or ResolutionStatus.Failed
            ? this
            : new(_data with { Status = ResolutionStatus.TryAgain });

    /// <summary>The outage as a plain "no such name", for a caller who knows that the failure was another candidate's.</summary>
    internal Resolution AsDenial() => new(_data with { Status = ResolutionStatus.NotFound, HadFailure = false });

    /// <summary>Whether the very candidate that gave an earlier answer was said not to exist.</summary>
    internal bool Denies(Resolution earlier) =>
        earlier is { HasAnswer: true, CanonicalName: { } canonical }
        && _data.Denied.Contains(
            NameSyntax.WithoutFinalDot(earlier._data.Aliases is [var first, ..] ? first : canonical),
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
        var isEcho = _data.EchoesCase && $"{CanonicalName}.".StartsWith($"{asked}.", StringComparison.Ordinal);
        var canonicalName = isEcho ? name[..asked.Length] + CanonicalName![asked.Length..] : CanonicalName;
        return new(_data with { Name = name, CanonicalName = canonicalName });
    }
}
