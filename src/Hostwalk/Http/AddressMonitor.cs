using Hostwalk.Lookups;
using Hostwalk.Names;
using Hostwalk.State;
using Hostwalk.Threading;

namespace Hostwalk.Http;

/// <summary>
/// Finds out whether a name has left the address that connections are open to. Only requests make it ask, so an idle client sends
/// no queries. Any thread may call it, and one check runs at a time, on the pool.
/// </summary>
/// <remarks>
/// Some servers give a changing subset of a name's addresses, so one answer without the address proves nothing. It has left only
/// if, a TTL later, several answers in a row are all that same one.
/// </remarks>
internal sealed class AddressMonitor(Request request, IPAddress address, ResolverState state, Action<AddressMonitor> release)
    : IDisposable
{
    private const int Confirmations = 6;

    // For a TTL of zero. Two of these are still within the second that a move may take beyond its TTLs.
    private static readonly TimeSpan ShortestInterval = TimeSpan.FromMilliseconds(400);

    // A part of that second too, so that the wait between two answers is a whole TTL for a busy client.
    private static readonly TimeSpan Slack = TimeSpan.FromMilliseconds(500);

    private readonly Clock _clock = state.Context.Clock;
    private readonly TaskCompletionSource _left = new(TaskCreationOptions.RunContinuationsAsynchronously);

    // Two TTLs after the last answer that had the address.
    private TimeSpan _deadline = TimeSpan.MaxValue;
    private long _nextCheck;

    public (string Name, IPAddress Address) Key => (request.Name, address);

    public int Connections { get; set; }

    public bool HasLeft => _left.Task.IsCompleted;

    /// <summary>Completes when the name has left the address.</summary>
    public Task Left => _left.Task;

    /// <summary>A connection is in use. Starts a check, if one is due.</summary>
    public void OnUse()
    {
        var due = Volatile.Read(ref _nextCheck);
        if (_clock.CoarseMilliseconds < due || Interlocked.CompareExchange(ref _nextCheck, long.MaxValue, due) != due)
        {
            return;
        }

        // The look-up is no part of the request that happened to start it.
        using var flow = ExecutionContext.SuppressFlow();
        _ = Task.Run(CheckAndScheduleAsync);
    }

    public void Dispose() => release(this);

    // An outage, half an answer or a fallback server's word retires nothing.
    private static bool IsTrusted(Resolution answer) =>
        answer is { HasAnswer: true, IsStale: false, Data: { HadFailure: false, IsFromFallbackServer: false } };

    private async Task CheckAndScheduleAsync()
    {
        try
        {
            if (await CheckAsync().ConfigureAwait(false) is { } interval)
            {
                Volatile.Write(ref _nextCheck, _clock.CoarseMilliseconds + (long)interval.TotalMilliseconds);
            }
        }
        catch (OperationCanceledException)
        {
            // Connections may outlive the resolver, and are then left alone.
        }
        catch (Exception exception)
        {
            ExceptionGuard.Report(exception);
        }
    }

    /// <returns>How long until the next check; null if there is to be none.</returns>
    private async Task<TimeSpan?> CheckAsync()
    {
        var stop = state.Context.Disposal;
        var first = await state.Lookups.ResolveAsync(request, stop).ConfigureAwait(false);
        var life = Clock.Max(ShortestInterval, state.Lookups.LifeLeft(request) ?? TimeSpan.Zero);
        if (!IsTrusted(first))
        {
            return Clock.Max(life, TimeSpan.FromSeconds(1));
        }

        if (IsIn(first))
        {
            _deadline = _clock.Now + life + Clock.Max(life, TimeToLive()) + Slack;

            // Within the TTL only the cache is asked, which an edit of the hosts file or a failed connection may have changed.
            return Clock.Min(life, TimeSpan.FromSeconds(1));
        }

        // After a pause in the requests, the address may have been gone for a TTL already. A hosts line needs no second look.
        var wait = Lookup.IsRemote(first.Source) ? Clock.Min(life, _deadline - _clock.Now) : TimeSpan.Zero;
        await Task.Delay(Clock.Max(wait, TimeSpan.Zero), _clock.Provider, stop).ConfigureAwait(false);
        Resolution? last = null;
        for (var i = 0; i < Confirmations; i++)
        {
            var next = await state.Lookups.RefreshAsync(request, stop).ConfigureAwait(false);
            if (!IsTrusted(next))
            {
                return life;
            }

            if (last?.HasAnswerOf(next) == false)
            {
                // The server gives subsets, so no answer of its will show that an address has gone.
                return null;
            }

            last = next;
        }

        if (!last!.HasAnswerOf(first))
        {
            // The name has moved again, or a cache has passed on another subset. This answer too must last for a TTL.
            _deadline = TimeSpan.MaxValue;
            return TimeSpan.Zero;
        }

        _left.SetResult();
        return null;
    }

    private TimeSpan TimeToLive() =>
        state.Lookups.Cache.Find(request) is { } entry ? entry.Lifetime.KeepUntil - entry.StoredAt : TimeSpan.Zero;

    private bool IsIn(Resolution answer) => answer.Addresses.Any(each => each.Unzoned().Equals(address.Unzoned()));
}
