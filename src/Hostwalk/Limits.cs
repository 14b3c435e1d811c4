namespace Hostwalk;

/// <summary>Bounds on input and resources. docs/limits.md states those that a user can meet.</summary>
internal static class Limits
{
    public const int HostsFileBytes = 512 << 20;
    public const int OtherFileBytes = 4 << 20;
    public const int LineBytes = 1 << 20;
    public const int SearchDomains = 256;
    public const int Servers = 8;
    public const int ExtraServers = 29;
    public const int Mentions = 32;
    public const int AliasesShown = 32;
    public const int CandidatesProbed = 16;
    public const int ServerTextLength = 200;

    /// <summary>The most that is read of a datagram. A longer reply looks cut, and is fetched over TCP.</summary>
    public const int DatagramBytes = 4096;
    public const int FindingsPerCode = 20;

    public const int CacheBytesPerEntry = 2 << 10;
    public const int LeastCacheBytes = 4 << 20;
    public const int QueriesInFlight = 16_384;
    public const int LeastSockets = 16;
    public const int Sockets = 1024;
    public const int EncryptedConnections = 64;
    public const int ConnectAttempts = 8;
    public const int ThreadsPerSource = 1024;

    // A forger must guess port and ID. These two keep a guessed port from being worth much (RFC 5452).
    public const int QueriesPerPort = 32;
    public static readonly TimeSpan PortLifetime = TimeSpan.FromSeconds(1);
}
