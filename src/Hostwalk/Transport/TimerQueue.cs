using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>When each operation is next to be told the time. The driver's lock guards it.</summary>
internal sealed class TimerQueue
{
    // The entry is its own priority, since the runtime has no compiled code for a queue of TimeSpan.
    private readonly PriorityQueue<Entry, Entry> _entries = new(
        Comparer<Entry>.Create(static (left, right) => left.Due.CompareTo(right.Due))
    );

    /// <summary>A heap cannot remove from its middle, so the entry stays, but no longer keeps the operation alive.</summary>
    public static void Cancel(ExchangeOperation operation)
    {
        operation.Timer?.Operation = null;
        operation.Timer = null;
    }

    /// <summary>Has the operation told the time at this moment, unless it will be sooner. Too soon does no harm.</summary>
    public void FireBy(ExchangeOperation operation, TimeSpan moment)
    {
        if (moment >= (operation.Timer?.Due ?? Clock.Never))
        {
            return;
        }

        Cancel(operation);
        operation.Timer = new(moment) { Operation = operation };
        _entries.Enqueue(operation.Timer, operation.Timer);
    }

    public void FireDue(TimeSpan now)
    {
        while (NextDue() <= now)
        {
            var operation = _entries.Dequeue().Operation!;
            Cancel(operation);
            operation.OnTimer(now);
        }
    }

    /// <summary>Drops the cancelled entries at the front, and gives the moment of the first that is left.</summary>
    public TimeSpan NextDue()
    {
        while (_entries.Count > 0 && _entries.Peek().Operation is null)
        {
            _entries.Dequeue();
        }

        return _entries.Count > 0 ? _entries.Peek().Due : Clock.Never;
    }

    public sealed class Entry(TimeSpan due)
    {
        public TimeSpan Due => due;

        /// <summary>Null once it is cancelled.</summary>
        public ExchangeOperation? Operation { get; set; }
    }
}
