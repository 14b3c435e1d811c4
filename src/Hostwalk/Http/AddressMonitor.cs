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

    private readonly Clock _clock = state.Context.Clock;
    private TimeSpan _seenAt = state.Context.Clock.Now;
    private long _nextCheck;
    private volatile bool _hasLeft;
    private volatile Task _check = Task.CompletedTask;

    public (string Name, IPAddress Address) Key => (request.Name, address);

    public int Connections { get; set; }

    public bool HasLeft => _hasLeft;

    /// <summary>The check that is under way, or else the last one. It does not throw.</summary>
    public Task Check => _check;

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
        _check = Task.Run(CheckAndScheduleAsync);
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
            _seenAt = _clock.Now;

            // Within the TTL only the cache is asked, which an edit of the hosts file or a failed connection may have changed.
            return Clock.Min(life, TimeSpan.FromSeconds(1));
        }

        // After a pause in the requests, the address may have been gone for a TTL already. A hosts line needs no second look.
        var wait = Lookup.IsRemote(first.Source) ? Clock.Min(life, _seenAt + (2 * life) - _clock.Now) : TimeSpan.Zero;
        await Task.Delay(Clock.Max(wait, TimeSpan.Zero), _clock.Provider, stop).ConfigureAwait(false);
        Resolution? previous = null;
        for (var i = 0; i < Confirmations; i++)
        {
            var next = await state.Lookups.RefreshAsync(request, stop).ConfigureAwait(false);
            if (IsTrusted(next) && (IsIn(next) || previous?.HasAnswerOf(next) == false))
            {
                // The server gives subsets, so no answer of its will show that an address has gone.
                return null;
            }

            if (!IsTrusted(next) || !next.HasAnswerOf(first))
            {
                return life;
            }

            previous = next;
        }

        _hasLeft = true;
        return null;
    }

    private bool IsIn(Resolution answer) => answer.Addresses.Any(each => each.Unzoned().Equals(address.Unzoned()));
}
