using Hostwalk.Host;

namespace Hostwalk.Resolving;

/// <summary>What a watch has published, and when it asks again. It is a value: each look-up gives a new one.</summary>
/// <param name="Published">What watchers are told; null before the first look-up.</param>
/// <param name="ConsecutiveFailures">How many look-ups in a row failed, or were not trusted.</param>
internal readonly record struct WatchState(Resolution? Published, int ConsecutiveFailures)
{
    /// <summary>The least time between two look-ups, whatever the TTL.</summary>
    public static readonly TimeSpan Floor = TimeSpan.FromSeconds(1);

    private const int MostDoublings = 4;
    private const int MostUntrusted = 3;

    // A timer takes no more than some weeks.
    private static readonly TimeSpan Ceiling = TimeSpan.FromDays(1);

    /// <summary>Whether a watcher who has been told one resolution is to be told another.</summary>
    public static bool IsNews(Resolution next, Resolution? told) =>
        told is null || next.IsOutage != told.IsOutage || !next.HasAnswerOf(told);

    public WatchState After(Resolution found)
    {
        // A search domain may fail for good, and must not hide that the name is gone from the one that had it.
        var isGone = found.IsOutage && Published is not null && found.Denies(Published);
        if (found.IsOutage && !isGone)
        {
            return new(Published ?? found.AsFailure(), ConsecutiveFailures + 1);
        }

        // An answer may differ only because one family or an earlier candidate failed. It counts once it persists.
        var isSuspect =
            found.Data.HadFailure && Published is { Data.HadFailure: false, HasAnswer: true } && !found.HasAnswerOf(Published);
        if ((isGone || isSuspect) && ConsecutiveFailures < MostUntrusted)
        {
            return new(Published, ConsecutiveFailures + 1);
        }

        return new(isGone ? found.AsDenial() : found, 0);
    }

    /// <param name="life">How long the last look-up's answer holds.</param>
    /// <param name="chance">A random number from 0 to 1, so that those who back off together do not come back together.</param>
    public TimeSpan Wait(TimeSpan life, double chance)
    {
        var backOff = Floor * (1 << Math.Clamp(ConsecutiveFailures - 1, 0, MostDoublings)) * (1 - (chance / 4));
        return Clock.Min(Ceiling, Clock.Max(Floor, ConsecutiveFailures > 0 ? backOff : life));
    }
}
