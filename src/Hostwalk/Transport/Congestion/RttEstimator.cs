using Hostwalk.Host;

namespace Hostwalk.Transport;

/// <summary>A server's smoothed round-trip time (RTT) and its variation, as TCP keeps them (RFC 6298).</summary>
internal sealed class RttEstimator
{
    private static readonly TimeSpan InitialRto = TimeSpan.FromMilliseconds(700);

    // As in Linux, it is added to the RTT, so that a steady server's first small delay is not taken for a loss.
    private static readonly TimeSpan LeastMargin = TimeSpan.FromMilliseconds(200);

    private long _smoothed = -1;
    private long _variation;

    /// <summary>The retransmission timeout: how long to wait for a reply before sending again.</summary>
    public TimeSpan Rto { get; private set; } = InitialRto;

    /// <summary>Within this most replies come. Unlike the RTO, it has no least margin.</summary>
    public TimeSpan Usual => _smoothed < 0 ? InitialRto : TimeSpan.FromTicks(_smoothed + (4 * _variation));

    /// <summary>Whether a reply took about as long as answers do. A full server refuses sooner than it answers.</summary>
    public bool IsAsLongAsAnAnswer(TimeSpan rtt) => _smoothed >= 0 && rtt.Ticks > 0.9 * _smoothed;

    public void AddSample(TimeSpan rtt)
    {
        _variation = _smoothed < 0 ? rtt.Ticks / 2 : ((3 * _variation) + Math.Abs(_smoothed - rtt.Ticks)) / 4;
        _smoothed = _smoothed < 0 ? rtt.Ticks : ((7 * _smoothed) + rtt.Ticks) / 8;
        Rto = TimeSpan.FromTicks(_smoothed) + Clock.Max(LeastMargin, TimeSpan.FromTicks(4 * _variation));
    }
}
