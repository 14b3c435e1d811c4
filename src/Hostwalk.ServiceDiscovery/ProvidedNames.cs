using System.Collections.Concurrent;

namespace Hostwalk.ServiceDiscovery;

/// <summary>
/// The host names whose endpoints come from Hostwalk, each with its number of providers. Another provider's address does not
/// stand for a name in DNS. Any thread may call it.
/// </summary>
internal sealed class ProvidedNames
{
    private readonly ConcurrentDictionary<string, int> _counts = new();

    public bool Contains(string name) => _counts.ContainsKey(name);

    public void Add(string name) => _counts.AddOrUpdate(name, 1, (_, count) => count + 1);

    public void Remove(string name)
    {
        _counts.AddOrUpdate(name, 0, (_, count) => count - 1);
        _counts.TryRemove(new(name, 0));
    }
}
