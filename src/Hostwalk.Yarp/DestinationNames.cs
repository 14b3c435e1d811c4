using System.Collections.Concurrent;
using System.Net;

namespace Hostwalk.Yarp;

/// <summary>
/// Which configured name each destination's address stands for. YARP sends a request to the address, and this leads back to the
/// name. Any thread may call it; changes take the lock, and reading takes none.
/// </summary>
internal sealed class DestinationNames
{
    private readonly Lock _lock = new();
    private readonly Dictionary<string, IPEndPoint[]> _endPoints = [];
    private readonly ConcurrentDictionary<IPEndPoint, Uri[]> _names = new();

    /// <summary>As the Host header has it.</summary>
    public static string AuthorityOf(Uri uri) => uri.IsDefaultPort ? uri.IdnHost : $"{uri.IdnHost}:{uri.Port}";

    public void Set(Uri named, IEnumerable<IPAddress> addresses)
    {
        var key = $"{named.IdnHost}:{named.Port}";
        lock (_lock)
        {
            var before = _endPoints.GetValueOrDefault(key, []);
            var after = _endPoints[key] = [.. addresses.Select(address => new IPEndPoint(address, named.Port))];
            foreach (var endPoint in before.Union(after))
            {
                var others = _names.GetValueOrDefault(endPoint, []).Where(other => other.IdnHost != named.IdnHost);
                Uri[] names = after.Contains(endPoint) ? [.. others, named] : [.. others];
                _names[endPoint] = names;
                if (names is [])
                {
                    _names.TryRemove(endPoint, out _);
                }
            }
        }
    }

    /// <summary>The name that the Host header gives, or else the address's only name; null if there is neither.</summary>
    public Uri? Find(IPEndPoint endPoint, string host)
    {
        var names = _names.GetValueOrDefault(endPoint, []);
        return names is [var only] ? only : Array.Find(names, name => AuthorityOf(name) == host);
    }
}
