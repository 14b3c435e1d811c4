using Hostwalk.Platform;
using Hostwalk.Sources;

namespace Hostwalk.Caching;

/// <summary>How an answer is kept.</summary>
/// <param name="KeepUntil">When it stops being given.</param>
/// <param name="RefreshAt">From when a hit has it asked anew in the background.</param>
/// <param name="StandInUntil">Until when it may be given in an outage, though it has expired.</param>
internal readonly record struct Retention(TimeSpan KeepUntil, TimeSpan RefreshAt, TimeSpan StandInUntil)
{
    private const double RefreshShare = 0.75;

    // A TTL is in whole seconds, so a cache that counts one down shows 0 for up to a second.
    private static readonly TimeSpan Rounding = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Slack = TimeSpan.FromSeconds(1.1);

    // RFC 8767, section 5.
    private static readonly TimeSpan StaleLifetime = TimeSpan.FromSeconds(30);

    // Long enough to spare the standby a busy name's load, and short enough to follow the first server's return.
    private static readonly TimeSpan SecondHandLifetime = TimeSpan.FromSeconds(2);

    /// <summary>The lifetime that the answer had when it was new.</summary>
    private TimeSpan Lifetime { get; init; }

    /// <summary>When that runs out.</summary>
    private TimeSpan RunsOutAt { get; init; }

    /// <summary>
    /// All that decides what the cache keeps. Null leaves the cache as it is: a failure says nothing about the name.
    /// </summary>
    /// <param name="grounds">What the steps of the look-up rest on.</param>
    /// <param name="hasAnswer">Whether it found addresses or records.</param>
    /// <param name="repeated">How the cache has kept the same addresses so far, if it has.</param>
    /// <param name="options">The bounds.</param>
    /// <param name="now">When the look-up ended.</param>
    public static Retention? Decide(Grounds grounds, bool hasAnswer, Retention? repeated, ResolverOptions options, TimeSpan now)
    {
        if (grounds.Has(Basis.Failure))
        {
            return null;
        }

        var lifetime = LifetimeOf(grounds, hasAnswer, options);
        var end = now + lifetime;
        if (repeated is { } known && lifetime < known.Lifetime && (end - known.RunsOutAt).Duration() <= Slack)
        {
            // A caching server counts down the TTL that it gave before. Asking it again before that is over gains nothing.
            var isInLastSecond = lifetime == TimeSpan.Zero && now >= known.RunsOutAt;
            var keepUntil = isInLastSecond ? known.RunsOutAt + Rounding : Clock.Max(end, known.RunsOutAt);
            return known with { KeepUntil = keepUntil, RefreshAt = Clock.Never };
        }

        var mayStandIn = hasAnswer && lifetime > TimeSpan.Zero;
        return new(end, now + (lifetime * RefreshShare), mayStandIn ? end + options.ServeStaleFor : TimeSpan.Zero)
        {
            Lifetime = lifetime,
            RunsOutAt = end,
        };
    }

    /// <summary>How it is kept once it has had to stand in.</summary>
    public Retention AsStandIn(TimeSpan now)
    {
        var lifetime = Clock.Min(StaleLifetime, StandInUntil - now);
        return new(now + lifetime, now + (lifetime * RefreshShare), StandInUntil);
    }

    private static TimeSpan LifetimeOf(Grounds grounds, bool hasAnswer, ResolverOptions options)
    {
        var lifetime = grounds.Has(Basis.InterfaceName) ? TimeSpan.Zero : options.MaxTimeToLive;
        if (grounds.RecordSeconds is { } records)
        {
            lifetime = Clock.Min(lifetime, TimeSpan.FromSeconds(records));
        }

        // This also holds for an answer late in a search, which an earlier candidate would take over.
        if (grounds.DenialSeconds is { } denials)
        {
            lifetime = Clock.Min(lifetime, Clock.Min(TimeSpan.FromSeconds(denials), options.MaxNegativeTimeToLive));
        }

        if (grounds.Has(Basis.SecondHand))
        {
            lifetime = Clock.Min(lifetime, SecondHandLifetime);
        }

        if (grounds.Has(Basis.UntimedAnswer))
        {
            lifetime = Clock.Min(lifetime, options.ModuleTimeToLive);
        }

        // Modules such as myhostname stand before DNS for a few names of their own, and must not cut the life of all others.
        if (grounds.Has(Basis.UntimedMiss) && !hasAnswer)
        {
            lifetime = Clock.Min(lifetime, Clock.Min(options.ModuleTimeToLive, options.MaxNegativeTimeToLive));
        }

        return lifetime;
    }
}
