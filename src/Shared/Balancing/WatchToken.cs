using Hostwalk.Threading;
using Microsoft.Extensions.Primitives;

namespace Hostwalk.Balancing;

/// <summary>A change token that watches for as long as a callback is registered, since no one disposes a token itself.</summary>
/// <param name="waitForChange">Gives true at a change, and false if the watch ends without one.</param>
/// <param name="stop">Ends it in any case.</param>
internal sealed class WatchToken(Func<CancellationToken, ValueTask<bool>> waitForChange, CancellationToken stop) : IChangeToken
{
    private volatile bool _hasChanged;

    public bool HasChanged => _hasChanged;

    public bool ActiveChangeCallbacks => true;

    public IDisposable RegisterChangeCallback(Action<object?> callback, object? state)
    {
        var registration = new Registration(stop);
        _ = FireOnChangeAsync(registration, () => callback(state));
        return registration;
    }

    private async Task FireOnChangeAsync(Registration registration, Action callback)
    {
        var hasChanged = await waitForChange(registration.Token).ConfigureAwait(false);
        if (hasChanged)
        {
            _hasChanged = true;
            registration.Dispose();
            await Task.Run(() => ExceptionGuard.Run(callback), CancellationToken.None).ConfigureAwait(false);
        }
    }

    private sealed class Registration : IDisposable
    {
        private CancellationTokenSource? _source;

        public Registration(CancellationToken stop)
        {
            _source = CancellationTokenSource.CreateLinkedTokenSource(stop);
            Token = _source.Token;
        }

        public CancellationToken Token { get; }

        public void Dispose()
        {
            using var source = Interlocked.Exchange(ref _source, null);
            source?.Cancel();
        }
    }
}
