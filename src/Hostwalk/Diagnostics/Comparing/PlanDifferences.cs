using Hostwalk.Configuration;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>
/// Why two profiles plan some candidates differently. It is found by trial: glibc is handed the other's inputs, as few as
/// will do, until it plans those candidates as the other does.
/// </summary>
internal static class PlanDifferences
{
    [Flags]
    private enum Input
    {
        None = 0,
        Aliases = 1,
        Search = 2,
        Ndots = 4,
        Flags = 8,
        SearchOrder = 16,
    }

    public static string[] About(string[] names, Side glibc, Side other)
    {
        IEnumerable<string> Planned(Profile profile, Snapshot snapshot) =>
            Planner.Names(other.Request.Name, profile, snapshot).Intersect(names, StringComparer.OrdinalIgnoreCase);

        var target = Planned(other.Profile, other.Snapshot).ToArray();
        var enough = Enumerable
            .Range(0, 2 * (int)Input.SearchOrder)
            .OrderBy(int.PopCount)
            .Select(bits => (Input)bits)
            .First(taken =>
                Planned(taken.HasFlag(Input.SearchOrder) ? other.Profile : glibc.Profile, Mixed(taken, glibc, other))
                    .SequenceEqual(target)
            );
        return
        [
            .. Enum.GetValues<Input>().Where(input => (enough & input) != 0).SelectMany(input => Causes(input, glibc, other)),
        ];
    }

    private static Snapshot Mixed(Input taken, Side glibc, Side other)
    {
        Side From(Input input) => taken.HasFlag(input) ? other : glibc;

        return glibc.Snapshot with
        {
            Aliases = From(Input.Aliases).Snapshot.Aliases,
            Dns = From(Input.Flags).Conf with { Search = From(Input.Search).Conf.Search, Ndots = From(Input.Ndots).Conf.Ndots },
        };
    }

    private static string[] Causes(Input input, Side glibc, Side other)
    {
        var readings = new ReadingDifferences(glibc, other);
        return input switch
        {
            Input.Aliases => other.Rule(Topic.Aliases),
            Input.Search => readings.InSearchList(),
            Input.Ndots => readings.InNumber("ndots", conf => conf.Ndots),
            Input.Flags => readings.InFlag(ResolverFlags.NoTldQuery),
            _ => other.Rule(RouteTopic(glibc, other)),
        };
    }

    private static Topic RouteTopic(Side glibc, Side other)
    {
        var ours = glibc.Profile.OrderFor(other.Request.Name, other.Snapshot);
        var theirs = other.Profile.OrderFor(other.Request.Name, other.Snapshot);
        if (theirs.Aliases.Length > 0)
        {
            return Topic.Aliases;
        }

        var isSameShape =
            (ours.AsIsFirst, ours.Suffixes.Length, ours.AsIsLast) == (theirs.AsIsFirst, theirs.Suffixes.Length, theirs.AsIsLast);
        return isSameShape ? Topic.SkippedCandidates : Topic.Order;
    }
}
