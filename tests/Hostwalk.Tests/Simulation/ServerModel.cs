namespace Hostwalk.Tests.Simulation;

/// <summary>How a server with no room treats a query.</summary>
internal enum Overflow
{
    Refuses,
    Fails,
    Drops,

    /// <summary>It waits for its turn.</summary>
    Queues,
}

/// <summary>One name server's faults and limits. Shares are of queries; a zone is a label such as "silent" in the name.</summary>
internal sealed record ServerTraits
{
    public double Delay { get; init; }

    /// <summary>The share of the delay by which a query may be quicker or slower.</summary>
    public double Jitter { get; init; }

    /// <summary>The most queries that it works on at once; zero for any number.</summary>
    public int Room { get; init; }

    /// <summary>Beyond this many a second, it drops them; zero for any number.</summary>
    public int PacketsASecond { get; init; }

    public Overflow Overflow { get; init; }

    public double Loss { get; init; }

    public double Failures { get; init; }

    /// <summary>Whether a failure takes no time, as one from the server's own cache does.</summary>
    public bool FailsAtOnce { get; init; }

    /// <summary>Whether it refuses the zone "private", as a public server does.</summary>
    public bool RefusesPrivate { get; init; }

    /// <summary>Whether it refuses every name under the first search domain.</summary>
    public bool RefusesSuffix { get; init; }
}

/// <summary>A name server for Hostwalk and the reference alike. Each has the same luck with the nth copy of a query.</summary>
internal sealed class ServerModel(World world, ServerTraits traits, int seed)
{
    public const int Silence = -1;
    public const int NoError = 0;
    public const int ServerFailure = 2;
    public const int NoSuchName = 3;
    public const int Refused = 5;

    private readonly Dictionary<string, int> _copies = [];
    private readonly PriorityQueue<TimeSpan, TimeSpan> _busyUntil = new();
    private double _tokens = traits.PacketsASecond;
    private TimeSpan _refilledAt;

    public int Queries { get; private set; }

    /// <summary>How many queries it has refused or dropped because of a limit.</summary>
    public int Overflows { get; private set; }

    /// <summary>The response code, and how long the server takes over it.</summary>
    public (int Code, TimeSpan Delay) Serve(string name, string type)
    {
        Queries++;
        var copy = _copies[$"{name} {type}"] = _copies.GetValueOrDefault($"{name} {type}") + 1;
        var luck = Luck($"{name} {type} {copy}");
        if (luck < traits.Loss || !TakeToken() || name.Contains(".silent."))
        {
            return (Silence, default);
        }

        if (
            (traits.RefusesPrivate && name.Contains(".private."))
            || (traits.RefusesSuffix && name.EndsWith(".a.local", StringComparison.Ordinal))
        )
        {
            return (Refused, default);
        }

        var fails = luck > 1 - traits.Failures || name.Contains(".broken.");
        if (fails && traits.FailsAtOnce)
        {
            return (ServerFailure, default);
        }

        if (TakePlace(Luck($"{copy} {type} {name}")) is not { } delay)
        {
            return (
                traits.Overflow switch
                {
                    Overflow.Refuses => Refused,
                    Overflow.Fails => ServerFailure,
                    _ => Silence,
                },
                default
            );
        }

        var code = name.EndsWith(".local", StringComparison.Ordinal) ? NoSuchName : NoError;
        return (fails ? ServerFailure : code, delay);
    }

    private double Luck(string query)
    {
        var hash = query.Aggregate((ulong)seed, (sum, letter) => (sum ^ letter) * 0x9E37_79B9_7F4A_7C15 + (sum >> 29));
        return (hash * 0x9E37_79B9_7F4A_7C15 >> 11) / (double)(1UL << 53);
    }

    private bool TakeToken()
    {
        _tokens = Math.Min(traits.PacketsASecond, _tokens + ((world.Now - _refilledAt).TotalSeconds * traits.PacketsASecond));
        _refilledAt = world.Now;
        var hasToken = _tokens >= 1;
        _tokens -= hasToken ? 1 : 0;
        Overflows += hasToken || traits.PacketsASecond == 0 ? 0 : 1;
        return hasToken || traits.PacketsASecond == 0;
    }

    /// <summary>How long until the query is answered; null if there is no room for it.</summary>
    private TimeSpan? TakePlace(double luck)
    {
        while (_busyUntil.TryPeek(out var end, out _) && end <= world.Now)
        {
            _busyUntil.Dequeue();
        }

        var isFull = traits.Room > 0 && _busyUntil.Count >= traits.Room;
        if (isFull && traits.Overflow != Overflow.Queues)
        {
            Overflows++;
            return null;
        }

        var done = (isFull ? _busyUntil.Dequeue() : world.Now) + Seconds(traits.Delay * (1 + (traits.Jitter * ((2 * luck) - 1))));
        _busyUntil.Enqueue(done, done);
        return done - world.Now;
    }
}
