using Hostwalk.Host;

namespace Hostwalk.Resolving;

/// <summary>How an answer is kept.</summary>
/// <param name="KeepUntil">When it stops being given.</param>
/// <param name="RefreshAt">From when a hit has it asked anew in the background.</param>
/// <param name="ServeStaleUntil">Until when it may be served in an outage, though it has expired.</param>
internal readonly record struct CacheLifetime(TimeSpan KeepUntil, TimeSpan RefreshAt, TimeSpan ServeStaleUntil)
{
    private const double RefreshShare = 0.75;

    // A TTL is in whole seconds, so a cache that counts one down shows 0 for up to a second.
    private static readonly TimeSpan Rounding = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Slack = TimeSpan.FromSeconds(1.1);

    // RFC 8767, section 5.
    private static readonly TimeSpan StaleLifetime = TimeSpan.FromSeconds(30);

    // For what may change at any moment, whatever its TTL. Stock .NET would see that at once, and a busy name still needs a
    // cache.
    private static readonly TimeSpan BriefLifetime = TimeSpan.FromSeconds(1);

    // Long enough to spare the fallback server a busy name's load, and short enough to follow the first server's return.
    private static readonly TimeSpan FallbackLifetime = TimeSpan.FromSeconds(2);

    /// <summary>The lifetime that the answer had when it was new.</summary>
    private TimeSpan OriginalTtl { get; init; }

    /// <summary>When that runs out.</summary>
    private TimeSpan RunsOutAt { get; init; }

    /// <summary>
    /// All that decides what the cache keeps. Null leaves the cache as it is: a failure says nothing about the name.
    /// </summary>
    /// <param name="cacheability">What the steps of the look-up rest on.</param>
    /// <param name="hasAnswer">Whether it found addresses or records.</param>
    /// <param name="repeated">How the cache has kept the same addresses so far, if it has.</param>
    /// <param name="options">The bounds.</param>
    /// <param name="now">When the look-up ended.</param>
    public static CacheLifetime? Decide(
        Cacheability cacheability,
        bool hasAnswer,
        CacheLifetime? repeated,
        ResolverOptions options,
        TimeSpan now
    )
    {
        if (cacheability.Has(Basis.Failure))
        {
            return null;
        }

        var lifetime = LifetimeOf(cacheability, hasAnswer, options);
        var end = now + lifetime;
        if (repeated is { } known && lifetime < known.OriginalTtl && (end - known.RunsOutAt).Duration() <= Slack)
        {
            // A caching server counts down the TTL that it gave before. Asking it again before that is over gains nothing.
            var isInLastSecond = lifetime == TimeSpan.Zero && now >= known.RunsOutAt;
            var keepUntil = isInLastSecond ? known.RunsOutAt + Rounding : Clock.Max(end, known.RunsOutAt);
            return known with { KeepUntil = keepUntil, RefreshAt = Clock.Never };
        }

        var mayServeStale = hasAnswer && lifetime > TimeSpan.Zero;
        return new(end, now + (lifetime * RefreshShare), mayServeStale ? end + options.ServeStaleFor : TimeSpan.Zero)
        {
            OriginalTtl = lifetime,
            RunsOutAt = end,
        };
    }

    /// <summary>The same, after so much time has passed that the resolver's clock did not count.</summary>
    public CacheLifetime EarlierBy(TimeSpan slept) =>
        this with
        {
            KeepUntil = KeepUntil - slept,
            RefreshAt = RefreshAt - slept,
            ServeStaleUntil = ServeStaleUntil - slept,
            RunsOutAt = RunsOutAt - slept,
        };

    /// <summary>How it is kept once it has been served as stale.</summary>
    public CacheLifetime AsStale(TimeSpan now)
    {
        var lifetime = Clock.Min(StaleLifetime, ServeStaleUntil - now);
        return new(now + lifetime, now + (lifetime * RefreshShare), ServeStaleUntil);
    }

    private static TimeSpan LifetimeOf(Cacheability cacheability, bool hasAnswer, ResolverOptions options)
    {
        var lifetime = cacheability.Has(Basis.InterfaceName) ? TimeSpan.Zero : options.MaxTimeToLive;
        if (cacheability.RecordTtl is { } records)
        {
            lifetime = Clock.Min(lifetime, TimeSpan.FromSeconds(records));
        }

        // This also holds for an answer late in a search, which an earlier candidate would take over.
        if (cacheability.NegativeTtl is { } denials)
        {
            lifetime = Clock.Min(lifetime, Clock.Min(TimeSpan.FromSeconds(denials), options.MaxNegativeTimeToLive));
        }

        if (cacheability.EmptyFamilyTtl is { } empty)
        {
            lifetime = Clock.Min(lifetime, TimeSpan.FromSeconds(empty));
        }

        // RFC 2308. A forwarder's own names have no SOA record to give a TTL, and would otherwise never be kept.
        if (cacheability.Has(Basis.UntimedEmptyFamily))
        {
            lifetime = Clock.Min(lifetime, Clock.Max(BriefLifetime, options.MaxNegativeTimeToLive));
        }

        if (!hasAnswer || cacheability.Has(Basis.ContainerEngine))
        {
            lifetime = Clock.Min(lifetime, BriefLifetime);
        }

        if (cacheability.Has(Basis.FromFallbackServer))
        {
            lifetime = Clock.Min(lifetime, FallbackLifetime);
        }

        if (cacheability.Has(Basis.UntimedAnswer))
        {
            lifetime = Clock.Min(lifetime, options.ModuleTimeToLive);
        }

        // Modules such as myhostname stand before DNS for a few names of their own, and must not cut the life of all others.
        if (cacheability.Has(Basis.UntimedMiss) && !hasAnswer)
        {
            lifetime = Clock.Min(lifetime, Clock.Min(options.ModuleTimeToLive, options.MaxNegativeTimeToLive));
        }

        return lifetime;
    }
}
