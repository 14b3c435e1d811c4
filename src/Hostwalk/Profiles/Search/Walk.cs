namespace Hostwalk.Profiles;

/// <summary>One candidate of a search order.</summary>
/// <param name="Name">The full name, which may end in a dot.</param>
/// <param name="Suffix">The entry of the search list that made it; null for the stem in its own right.</param>
internal readonly record struct SearchCandidate(string Name, string? Suffix);

/// <summary>What a failed candidate does to the walk.</summary>
internal enum SearchAction
{
    Next,

    /// <summary>The other suffixes are dropped, but the stem is still tried if it is due.</summary>
    SkipSuffixes,

    Stop,
}

/// <summary>A position in a search order. It is a value: moving on gives a new one.</summary>
/// <param name="Order">The order.</param>
/// <param name="Position">-1 for the stem first, then each suffix, then the stem last.</param>
/// <param name="HasTriedRoot">Whether the root's entry has already stood in for the stem.</param>
internal readonly record struct Walk(SearchOrder Order, int Position, bool HasTriedRoot)
{
    /// <summary>The candidate here; null at the end.</summary>
    public SearchCandidate? Current { get; private init; }

    public static Walk Start(SearchOrder order) => new Walk(order, -1, false).Settle();

    /// <summary>The candidates from here on, given what each one does to the walk.</summary>
    public IEnumerable<SearchCandidate> Remaining(Func<SearchCandidate, SearchAction> action)
    {
        for (var walk = this; walk.Current is { } candidate; walk = walk.After(action(candidate)))
        {
            yield return candidate;
        }
    }

    public Walk After(SearchAction action) =>
        (
            this with
            {
                Position = action switch
                {
                    SearchAction.Next => Position + 1,
                    SearchAction.SkipSuffixes => Math.Max(Position + 1, Order.Suffixes.Length),
                    _ => Order.Suffixes.Length + 1,
                },
                HasTriedRoot = HasTriedRoot || Current?.Suffix == "",
            }
        ).Settle();

    private Walk Settle()
    {
        for (var position = Position; position <= Order.Suffixes.Length; position++)
        {
            if (At(position) is { } candidate && Order.Filter?.Invoke(candidate.Name) != false)
            {
                return this with { Position = position, Current = candidate };
            }
        }

        return this with
        {
            Current = null,
        };
    }

    private SearchCandidate? At(int position)
    {
        if (position < 0)
        {
            return Order.AsIsFirst ? new(Order.Stem, null) : null;
        }

        if (position == Order.Suffixes.Length)
        {
            return Order.AsIsLast && !HasTriedRoot ? new(Order.Stem, null) : null;
        }

        return new($"{Order.Stem}.{Order.Suffixes[position]}", Order.Suffixes[position]);
    }
}
