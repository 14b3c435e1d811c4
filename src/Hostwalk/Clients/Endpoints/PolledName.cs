using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>
/// The last good answer to one question, which is asked again only when someone reads it. One check at a time may call it.
/// </summary>
internal sealed class PolledName(Request request, ResolverState state, Resolution? known = null)
{
    private const int MostDoublings = 4;

    private WatchState _state = new(known, 0);
    private Task _asking = Task.CompletedTask;
    private TimeSpan _askFrom;
    private int _consecutiveMisses;

    /// <summary>The last answer or denial, which an outage leaves as it is. It is null until a look-up has ended.</summary>
    public Resolution? Answer => _state.Published;

    /// <summary>Whether the last look-up gave this answer, with no failure on the way.</summary>
    public bool IsTrusted =>
        _state.ConsecutiveFailures == 0
        && Answer is { IsStale: false, Data: { HadFailure: false, IsFromFallbackServer: false } };

    /// <summary>Brings the answer up to date, unless it is too soon for that. A cache hit completes at once.</summary>
    /// <param name="bypassesCache">Whether to ask the sources even if the cache has an answer.</param>
    public Task UpdateAsync(bool bypassesCache = false)
    {
        if (_asking.IsCompleted && state.Context.Clock.Now >= _askFrom)
        {
            _asking = AskAsync(bypassesCache);
        }

        return _asking;
    }

    private async Task AskAsync(bool bypassesCache)
    {
        var lookups = state.Lookups;
        ValueTask<Resolution> LookUpAsync() =>
            bypassesCache ? new(lookups.RefreshAsync(request, default)) : lookups.ResolveAsync(request, default);

        // Only the first look-up stands for one that a caller would have made.
        var isMeasured = Answer is null && Telemetry.IsEnabled;
        var asking = isMeasured ? new(Telemetry.MeasureAsync(request, state.Context.Clock, LookUpAsync)) : LookUpAsync();
        _state = _state.After(await asking.ConfigureAwait(false));
        _consecutiveMisses = Answer!.HasAnswer ? 0 : _consecutiveMisses + 1;

        // Reading a cached answer costs no query. A name that stays missing is asked after 1, 2, 4, 8 and then 16 seconds.
        var isCached = Answer.HasAnswer && !bypassesCache && lookups.LifeLeft(request) is not null;
        var pause = WatchState.Floor * (1 << Math.Clamp(_consecutiveMisses - 1, 0, MostDoublings));
        _askFrom = state.Context.Clock.Now + (isCached ? TimeSpan.Zero : pause);
    }
}
