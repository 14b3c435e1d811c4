namespace Hostwalk.Congestion;

/// <summary>How many queries a server takes at once: the widest allowed, until it has shown that it takes fewer.</summary>
internal sealed class CongestionWindow(int widest)
{
    private static readonly TimeSpan Memory = TimeSpan.FromSeconds(5);

    private double _width = widest;
    private int _shown;

    // What the server has shown is forgotten then, unless it still shapes the traffic.
    private TimeSpan _reopensAt;

    public TimeSpan NarrowedAt { get; private set; } = TimeSpan.MinValue;

    public bool IsNarrow(TimeSpan now) => now < _reopensAt;

    public int WidthAt(TimeSpan now) => IsNarrow(now) ? (int)_width : widest;

    public void NarrowTo(long width, TimeSpan now)
    {
        _shown = (int)Math.Clamp(width, 1, widest);
        _width = _shown;
        NarrowedAt = now;
        _reopensAt = now + Memory;
    }

    /// <summary>Takes back a step of widening that went too far. The fault may be one name's, so it goes only so far.</summary>
    public void Shrink() => _width = Math.Max((_shown + 1) / 2, (int)_width - 1);

    /// <summary>An answer has come while queries wait. As in TCP, it widens by one for each round trip.</summary>
    public void Widen(TimeSpan now)
    {
        if (!IsNarrow(now))
        {
            return;
        }

        // Past twice the last observed limit, return to slow start.
        var step = _width > 2 * (_shown + 1) ? 1 : 1 / _width;
        _width = Math.Min(widest, _width + step);
        _reopensAt = now + Memory;
    }
}
