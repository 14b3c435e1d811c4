using Hostwalk.Host;

namespace Hostwalk.Extensions;

/// <summary>
/// Lets the first event of each kind in a minute be logged, and sums up the rest at that minute's end. Any thread may call it;
/// the summary is given outside its lock.
/// </summary>
/// <param name="clock">The resolver's clock.</param>
/// <param name="summarize">Given a kind and how often it was not logged. The kind is null for those past the limit.</param>
internal sealed class RepeatCounter(Clock clock, Action<string?, int> summarize)
{
    // In an outage every name fails, each for the first time.
    private const int MostKinds = 20;

    private static readonly TimeSpan Period = TimeSpan.FromMinutes(1);

    private readonly Lock _lock = new();
    private readonly Dictionary<string, int> _repeats = new(StringComparer.OrdinalIgnoreCase);
    private int _others;
    private ITimer? _timer;

    /// <summary>Counts an event, and says whether to log it.</summary>
    public bool IsFirst(string kind)
    {
        lock (_lock)
        {
            if (_repeats.TryGetValue(kind, out var repeats))
            {
                _repeats[kind] = repeats + 1;
                return false;
            }

            if (_repeats.Count == MostKinds)
            {
                _others++;
                return false;
            }

            if (_repeats.Count == 0)
            {
                _timer ??= clock.CreateTimer(Flush);
                _timer.Change(Period, Timeout.InfiniteTimeSpan);
            }

            _repeats[kind] = 0;
            return true;
        }
    }

    /// <summary>Ends the minute.</summary>
    public void Flush()
    {
        (string? Kind, int Count)[] counts;
        lock (_lock)
        {
            counts = [.. _repeats.Select(each => ((string?)each.Key, each.Value)), (null, _others)];
            _repeats.Clear();
            _others = 0;
        }

        foreach (var (kind, count) in counts.Where(each => each.Count > 0))
        {
            summarize(kind, count);
        }
    }
}
