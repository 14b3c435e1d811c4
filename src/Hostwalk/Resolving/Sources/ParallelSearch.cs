using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>Asks for all candidates at once. The walk still takes their replies in order, so its result is the same.</summary>
internal sealed class ParallelSearch : IDisposable
{
    private readonly Dictionary<string, (InlineTask<Replies> Replies, Relay Relay)> _asked = [];
    private readonly CancellationTokenSource _unwanted;
    private readonly ILookupListener? _listener;

    public ParallelSearch(IEnumerable<string> names, Func<string, LookupContext, InlineTask<Replies>> ask, LookupContext context)
    {
        _listener = context.Listener;
        _unwanted = CancellationTokenSource.CreateLinkedTokenSource(context.Cancellation);
        foreach (var name in names.Distinct())
        {
            var relay = new Relay();
            _asked[name] = (ask(name, context with { Listener = relay, Cancellation = _unwanted.Token }), relay);
        }
    }

    /// <summary>The replies for a candidate; null if it comes twice, or only a failure on the way has made it one.</summary>
    public InlineTask<Replies>? Take(string name)
    {
        var wasAsked = _asked.Remove(name, out var asked);
        if (!wasAsked)
        {
            return null;
        }

        asked.Relay.PassTo(_listener);
        return asked.Replies;
    }

    public void Dispose()
    {
        _unwanted.Cancel();
        _unwanted.Dispose();
    }

    /// <summary>Keeps a candidate's early addresses until the walk has come to it.</summary>
    /// <remarks>The driver and the walk may call it at the same time, so it has a lock.</remarks>
    private sealed class Relay : ILookupListener
    {
        private readonly Lock _lock = new();
        private ILookupListener? _listener;
        private IPAddress[]? _addresses;

        public void OnEarlyAddresses(IPAddress[] addresses)
        {
            lock (_lock)
            {
                _addresses = addresses;
                _listener?.OnEarlyAddresses(addresses);
            }
        }

        public void OnStalled() => Volatile.Read(ref _listener)?.OnStalled();

        public void PassTo(ILookupListener? listener)
        {
            lock (_lock)
            {
                _listener = listener;
                if (_addresses is not null)
                {
                    listener?.OnEarlyAddresses(_addresses);
                }
            }
        }
    }
}
