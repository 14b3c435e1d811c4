namespace Hostwalk.Clients;

/// <summary>
/// Tells a name that has moved from one that rotates, as a CDN's does: each of its answers is another choice among servers that
/// all stay up, so leaving them would cost connections for nothing. It is a value, and each answer gives a new one.
/// </summary>
/// <remarks>
/// One change proves nothing, so it counts as a move. A name rotates if it changes again before it has been calm, and that change
/// replaces most addresses or brings one back. A rolling deployment does neither.
/// </remarks>
internal sealed record Rotation
{
    private const int MostCalmAnswers = 16;

    // A caching server counts a TTL down in whole seconds, and repeats its answer for a second at zero.
    private static readonly TimeSpan Rounding = TimeSpan.FromSeconds(1);

    public bool IsRotating { get; private init; }

    private HashSet<IPEndPoint> Locations { get; init; } = [];

    /// <summary>The places that the last change took away.</summary>
    private IPEndPoint[] Departed { get; init; } = [];

    /// <summary>How many answers must take nothing away, after the last change, before the name is calm.</summary>
    private int CalmAnswersNeeded { get; init; }

    /// <summary>How many of those are still to come.</summary>
    private int CalmAnswersLeft { get; init; }

    /// <summary>Until then an unchanged answer may be a cache's copy of the last one, and is no sign of calm.</summary>
    private TimeSpan RepeatedUntil { get; init; }

    public Rotation After(HashSet<IPEndPoint> locations, TimeSpan timeToLive, TimeSpan now)
    {
        var departed = Locations.Where(location => !locations.Contains(location)).ToArray();
        var next = this with { Locations = locations, RepeatedUntil = now + timeToLive + Rounding };
        if (departed is [])
        {
            var left = Math.Max(0, CalmAnswersLeft - 1);
            return now < RepeatedUntil
                ? this with { Locations = locations }
                : next with { CalmAnswersLeft = left, IsRotating = IsRotating && left > 0 };
        }

        var hasComeBack = Departed.Any(locations.Contains);
        var isMostReplaced = 2 * departed.Length > Locations.Count;
        var isRotating = CalmAnswersLeft > 0 && (IsRotating || hasComeBack || isMostReplaced);

        // A small pool of servers gives the same answer twice by chance, so each further sign asks for a longer calm.
        var needed = isRotating && (IsRotating || hasComeBack) ? Math.Min(2 * CalmAnswersNeeded, MostCalmAnswers) : 1;
        return next with
        {
            Departed = departed,
            IsRotating = isRotating,
            CalmAnswersNeeded = needed,
            CalmAnswersLeft = needed,
        };
    }
}
