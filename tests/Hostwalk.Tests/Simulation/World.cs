namespace Hostwalk.Tests.Simulation;

/// <summary>Time, chance and the order of events, all from one seed and on one thread.</summary>
internal sealed class World(int seed) : TimeProvider
{
    private const int MostEvents = 2_000_000;

    private readonly PriorityQueue<Action, (TimeSpan At, long Order)> _events = new();
    private long _order;

    public Random Dice { get; } = new(seed);

    public TimeSpan Now { get; private set; }

    /// <summary>Until when the process does nothing, while the network goes on.</summary>
    public TimeSpan StalledUntil { get; set; }

    /// <summary>Until when no thread of the pool is free.</summary>
    public TimeSpan PoolBusyUntil { get; set; }

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long GetTimestamp() => Now.Ticks;

    /// <summary>How far the wall clock has moved beyond the monotonic one, as it does while the machine sleeps.</summary>
    public TimeSpan Slept { get; set; }

    public override DateTimeOffset GetUtcNow() => DateTimeOffset.UnixEpoch.AddYears(50) + Now + Slept;

    public bool Chance(double share) => Dice.NextDouble() < share;

    public T OneOf<T>(params T[] choices) => choices[Dice.Next(choices.Length)];

    public TimeSpan UpTo(double seconds) => Seconds(Dice.NextDouble() * seconds);

    /// <summary>Something happens outside the process.</summary>
    public void After(TimeSpan delay, Action happen) => _events.Enqueue(happen, (Now + delay, _order++));

    /// <summary>The process does something, once it runs.</summary>
    public void InProcess(TimeSpan delay, Action act) =>
        After(delay, () => (Now < StalledUntil ? () => InProcess(StalledUntil - Now, act) : act)());

    public void OnPool(TimeSpan delay, Action act) =>
        InProcess(delay, () => (Now < PoolBusyUntil ? () => OnPool(PoolBusyUntil - Now, act) : act)());

    public void RunUntil(Func<bool> isDone, TimeSpan patience)
    {
        var end = Now + patience;
        while (!isDone() && _events.TryPeek(out var happen, out var when) && when.At <= end)
        {
            Assert.True(_order < MostEvents, "The process spins.");
            _events.Dequeue();
            Now = when.At;
            happen();
        }
    }

    public void RunFor(TimeSpan span)
    {
        After(span, () => { });
        RunUntil(() => false, span);
    }

    public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period)
    {
        var timer = new Timer(this, () => callback(state));
        timer.Change(dueTime, period);
        return timer;
    }

    private sealed class Timer(World world, Action fire) : ITimer
    {
        private int _setting;

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            var setting = ++_setting;
            if (dueTime != Timeout.InfiniteTimeSpan)
            {
                world.OnPool(dueTime, () => (setting == _setting ? fire : null)?.Invoke());
            }

            return true;
        }

        public void Dispose() => _setting++;

        public ValueTask DisposeAsync()
        {
            Dispose();
            return default;
        }
    }
}
