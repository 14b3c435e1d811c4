namespace Hostwalk.Congestion;

/// <summary>The zones that a server has lately refused or failed for their own sake, and not for want of room.</summary>
internal sealed class RefusedZones
{
    private const int Most = 256;

    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(10);

    private readonly Dictionary<string, Refusal> _zones = new(StringComparer.OrdinalIgnoreCase);
    private string _lastAnswered = "";

    public static bool AreNeighbours(string left, string right) =>
        ZoneOf(left).Equals(ZoneOf(right), StringComparison.OrdinalIgnoreCase);

    public bool Explains(string name, QueryOutcome outcome, TimeSpan now) =>
        _zones.TryGetValue(ZoneOf(name), out var known) && known.Outcome == outcome && now < known.Until;

    public void Refused(string name, QueryOutcome outcome, TimeSpan now)
    {
        if (_zones.Count == Most)
        {
            _zones.Clear();
        }

        if (_lastAnswered.Length == 0 || !AreNeighbours(name, _lastAnswered))
        {
            _zones[ZoneOf(name)] = new(outcome, now + Memory);
        }
    }

    public void Answered(string name)
    {
        _lastAnswered = name;
        if (_zones.Count > 0)
        {
            _zones.Remove(ZoneOf(name));
        }
    }

    // A guess: the last two labels, but never the name's own.
    private static string ZoneOf(string name)
    {
        var labels = name.TrimEnd('.').Split('.');
        return string.Join('.', labels[Math.Max(1, labels.Length - 2)..]);
    }

    private sealed record Refusal(QueryOutcome Outcome, TimeSpan Until);
}
