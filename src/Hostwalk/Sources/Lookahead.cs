using Hostwalk.Dns;

namespace Hostwalk.Sources;

/// <summary>Asks for all candidates at once. The walk still takes their replies in order, so its result is the same.</summary>
internal sealed class Lookahead : IDisposable
{
    private readonly Dictionary<string, Task<Replies>> _asked = [];
    private readonly CancellationTokenSource _unwanted;

    public Lookahead(
        IEnumerable<string> names,
        Func<string, CancellationToken, ValueTask<Replies>> ask,
        CancellationToken cancellation
    )
    {
        _unwanted = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        foreach (var name in names.Where(name => !_asked.ContainsKey(name)))
        {
            _asked[name] = ask(name, _unwanted.Token).AsTask();
        }
    }

    /// <summary>The replies for a candidate; null if only a failure on the way has made it one.</summary>
    public Task<Replies>? Take(string name) => _asked.GetValueOrDefault(name);

    public void Dispose()
    {
        _unwanted.Cancel();
        _unwanted.Dispose();
    }
}
