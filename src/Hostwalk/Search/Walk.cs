namespace Hostwalk.Search;

/// <summary>One candidate on a route.</summary>
/// <param name="Name">The full name, which may end in a dot.</param>
/// <param name="Suffix">The entry of the search list that made it; null for the stem in its own right.</param>
internal readonly record struct Guess(string Name, string? Suffix);

/// <summary>What a failed candidate does to the walk.</summary>
internal enum Move
{
    Next,

    /// <summary>The other suffixes are dropped, but the stem is still tried if it is due.</summary>
    SkipSuffixes,

    Stop,
}

/// <summary>A position on a route. It is a value: moving on gives a new one.</summary>
/// <param name="Route">The route.</param>
/// <param name="Position">-1 for the stem first, then each suffix, then the stem last.</param>
/// <param name="HasTriedRoot">Whether the root's entry has already stood in for the stem.</param>
internal readonly record struct Walk(Route Route, int Position, bool HasTriedRoot)
{
    /// <summary>The candidate here; null at the end.</summary>
    public Guess? Current { get; private init; }

    public static Walk Start(Route route) => new Walk(route, -1, false).Settle();

    /// <summary>The candidates from here on, given what each one does to the walk.</summary>
    public IEnumerable<Guess> Remaining(Func<Guess, Move> move)
    {
        for (var walk = this; walk.Current is { } guess; walk = walk.After(move(guess)))
        {
            yield return guess;
        }
    }

    public Walk After(Move move) =>
        (
            this with
            {
                Position = move switch
                {
                    Move.Next => Position + 1,
                    Move.SkipSuffixes => Math.Max(Position + 1, Route.Suffixes.Length),
                    _ => Route.Suffixes.Length + 1,
                },
                HasTriedRoot = HasTriedRoot || Current?.Suffix == "",
            }
        ).Settle();

    private Walk Settle()
    {
        for (var position = Position; position <= Route.Suffixes.Length; position++)
        {
            if (At(position) is { } guess && Route.Filter?.Invoke(guess.Name) != false)
            {
                return this with { Position = position, Current = guess };
            }
        }

        return this with
        {
            Current = null,
        };
    }

    private Guess? At(int position)
    {
        if (position < 0)
        {
            return Route.AsIsFirst ? new(Route.Stem, null) : null;
        }

        if (position == Route.Suffixes.Length)
        {
            return Route.AsIsLast && !HasTriedRoot ? new(Route.Stem, null) : null;
        }

        return new($"{Route.Stem}.{Route.Suffixes[position]}", Route.Suffixes[position]);
    }
}
