namespace Hostwalk.Host;

/// <summary>One resolver's share of the process's one <see cref="Netlink"/> watch. Any thread may call it.</summary>
internal sealed class SharedNetlink : INetworkWatch
{
    // Locking it guards the socket and each share's changes.
    private static readonly HashSet<SharedNetlink> Shares = [];
    private static Netlink? Socket;

    private NetworkChanges _changes;

    /// <summary>Null if a sandbox forbids it or no descriptor is left.</summary>
    public static SharedNetlink? Watch()
    {
        lock (Shares)
        {
            Socket ??= Netlink.Watch();
            if (Socket is null)
            {
                return null;
            }

            // What has come so far is no news to the new share.
            Distribute();
            var share = new SharedNetlink();
            Shares.Add(share);
            return share;
        }
    }

    public NetworkChanges ConsumeChanges()
    {
        lock (Shares)
        {
            Distribute();
            var changes = _changes;
            _changes = NetworkChanges.None;
            return changes;
        }
    }

    public void Dispose()
    {
        lock (Shares)
        {
            Shares.Remove(this);
            if (Shares.Count == 0)
            {
                Socket?.Dispose();
                Socket = null;
            }
        }
    }

    private static void Distribute()
    {
        var changes = Shares.Count == 0 ? NetworkChanges.None : Socket!.ConsumeChanges();
        if (changes == NetworkChanges.None)
        {
            return;
        }

        foreach (var share in Shares)
        {
            share._changes |= changes;
        }
    }
}
