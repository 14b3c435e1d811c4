namespace Hostwalk;

/// <summary>Every bound on input and resources. docs/limits.md states them for users.</summary>
internal static class Limits
{
    public const int HostsFileBytes = 512 << 20;
    public const int OtherFileBytes = 4 << 20;
    public const int LineBytes = 1 << 20;
    public const int SearchDomains = 256;
    public const int Servers = 8;
    public const int AliasDepth = 32;
    public const int FindingsPerCode = 20;

    public const int NamesInFlight = 2048;
    public const int UdpSockets = 1024;
    public const int TcpSockets = 128;
    public const int ModuleThreads = 8;
    public const int SystemThreads = 32;

    // A forger must guess port and ID. These two keep a guessed port from being worth much (RFC 5452).
    public const int QueriesPerPort = 32;
    public static readonly TimeSpan PortLifetime = TimeSpan.FromSeconds(1);
}
