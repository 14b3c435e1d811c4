using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Tests.Resolving;

public sealed class EvictionPolicyTests
{
    private const int Capacity = 10_000;
    private const int Probation = Capacity / 10;

    private static readonly Clock Clock = new(TimeProvider.System);
    private static readonly TimeSpan Lifetime = TimeSpan.FromMinutes(5);

    private EntryTable _table = new(Capacity);
    private TimeSpan _now;

    [Fact]
    public void Until_the_cache_is_full_it_keeps_every_name()
    {
        AskAll("first", Capacity);

        Assert.Equal(Capacity, AskAll("first", Capacity));
    }

    [Fact]
    public void A_flood_of_names_that_are_asked_once_does_not_displace_fresh_answers()
    {
        AskAll("first", 5000);
        AskAll("flood", 2 * Capacity);

        Assert.Equal(Capacity, _table.All.Count());

        // Now and then a new name has the hash of a dropped one, and eleven are kept for it.
        Assert.InRange(AskAll("first", 5000), 4900, 5000);
    }

    [Fact]
    public void A_new_name_that_has_a_hit_outlasts_a_flood()
    {
        AskAll("first", Capacity);
        Ask("db");
        Ask("db");
        AskAll("flood", 2 * Capacity);

        Assert.True(Ask("db"));
    }

    [Fact]
    public void A_dropped_name_that_comes_back_outlasts_a_flood()
    {
        AskAll("first", Capacity);
        Ask("db");
        AskAll("flood", Probation);
        Assert.False(Ask("db"));

        AskAll("more", 2 * Capacity);

        Assert.True(Ask("db"));
    }

    [Fact]
    public void A_name_that_was_dropped_long_ago_counts_as_new()
    {
        AskAll("first", Capacity);
        Ask("db");
        AskAll("flood", 20 * Capacity);
        Ask("db");
        AskAll("more", 3000);

        Assert.False(Ask("db"));
    }

    [Fact]
    public void Expired_answers_make_room_for_any_name()
    {
        AskAll("first", Capacity);
        _now += Lifetime;
        AskAll("second", 5000);

        Assert.Equal(5000, AskAll("second", 5000));
    }

    // The worst case for a probation queue, as when a crawler resolves ahead of its requests.
    [Fact]
    public void Most_names_are_kept_if_each_is_asked_once_more_long_after_probation()
    {
        const int Names = 50_000;
        const int Distance = 3000;
        AskAll("first", Capacity);
        AskAll("h", Distance);
        var hits = 0;
        for (var i = 0; i < Names; i++)
        {
            Ask($"h{i + Distance}");
            hits += Ask($"h{i}") ? 1 : 0;
        }

        Assert.InRange(hits, 0.8 * Names, Names);
        Assert.Equal(Capacity, _table.All.Count());
    }

    [Fact]
    public void A_small_cache_keeps_its_latest_names()
    {
        _table = new(1000);
        AskAll("first", 1000);
        AskAll("second", 1000);

        Assert.Equal(1000, AskAll("second", 1000));
    }

    /// <summary>How many were hits.</summary>
    private int AskAll(string prefix, int count) => Enumerable.Range(0, count).Count(i => Ask($"{prefix}{i}"));

    private bool Ask(string name)
    {
        var key = Request.ForAddresses(name, AddressFamily.Unspecified);
        if (_table.Find(key) is { } entry)
        {
            entry.WasUsed = true;
            return true;
        }

        var resolution = new Resolution(new(name, ResolutionStatus.NotFound, TimeProvider.System));
        _table.Set(new(key, resolution, new(_now + Lifetime, Clock.Never, TimeSpan.Zero), Clock, _now, null));
        return false;
    }
}
