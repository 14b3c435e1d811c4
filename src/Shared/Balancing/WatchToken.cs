using Microsoft.Extensions.Primitives;

namespace Hostwalk.Balancing;

/// <summary>A change token that watches for as long as a callback is registered, since no one disposes a token itself.</summary>
/// <param name="watch">Runs until it is cancelled, and calls the action at a change.</param>
/// <param name="stop">Ends it in any case.</param>
internal sealed class WatchToken(Func<Action, CancellationToken, Task> watch, CancellationToken stop) : IChangeToken
{
    private volatile bool _hasChanged;

    public bool HasChanged => _hasChanged;

    public bool ActiveChangeCallbacks => true;

    public IDisposable RegisterChangeCallback(Action<object?> callback, object? state)
    {
        var registration = new Registration(stop);
        _ = watch(() => Fire(registration, () => callback(state)), registration.Token);
        return registration;
    }

    private void Fire(Registration registration, Action callback)
    {
        _hasChanged = true;
        registration.Dispose();
        _ = Task.Run(callback, CancellationToken.None);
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
