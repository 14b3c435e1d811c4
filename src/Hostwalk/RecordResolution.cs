using Hostwalk.Protocol;

namespace Hostwalk;

/// <summary>The outcome of a look-up for one type of record, with the records that can be used.</summary>
public sealed class RecordResolution<T>
    where T : DnsRecord
{
    private readonly Resolution _resolution;

    /// <param name="resolution">The look-up, with every record.</param>
    /// <param name="hostOf">The host that a record leads to, for a type that does.</param>
    internal RecordResolution(Resolution resolution, Func<T, string>? hostOf = null)
    {
        _resolution = resolution;
        var typed = resolution.Records.OfType<T>().ToArray();
        Records = Array.FindAll(typed, record => hostOf is null || IsHost(hostOf(record)));
        (Status, Reason) = (resolution.Status, resolution.Reason);
        if (Records.Count == 0 && resolution.HasAnswer)
        {
            var isDeclined = hostOf is not null && Array.Exists(typed, record => hostOf(record) == ".");
            Status = isDeclined ? ResolutionStatus.NoData : ResolutionStatus.Failed;
            Reason = isDeclined
                ? $"{resolution.CanonicalName} says that there is no such service: its target is \".\""
                : $"the records of {resolution.CanonicalName} are malformed, or lead to no host name";
        }
    }

    /// <summary>The name as the caller gave it.</summary>
    public string Name => _resolution.Name;

    /// <summary>How the look-up ended. A target of <c>.</c> gives <see cref="ResolutionStatus.NoData"/>.</summary>
    public ResolutionStatus Status { get; }

    /// <summary>The records, in the server's order. Empty unless found.</summary>
    public IReadOnlyList<T> Records { get; }

    /// <summary>The name that answered, after the search list and any CNAMEs; null if none did.</summary>
    public string? CanonicalName => _resolution.CanonicalName;

    /// <inheritdoc cref="Resolution.TimeToLive"/>
    public TimeSpan TimeToLive => _resolution.TimeToLive;

    /// <inheritdoc cref="Resolution.IsStale"/>
    public bool IsStale => _resolution.IsStale;

    /// <summary>Why there are no records; null if there are some.</summary>
    public string? Reason { get; }

    /// <summary>The name with its records, or with the reason why it has none.</summary>
    public override string ToString() =>
        $"{Escaping.Escape(Name)}: {Reason ?? string.Join(", ", Records.Select(record => record.Data))}";

    private static bool IsHost(string name) => name != "." && NameSyntax.IsSafe(name);
}
