namespace Hostwalk.Transport;

/// <summary>One connection to an encrypted server, opened by its first query. Any thread may call it.</summary>
internal interface ISession : IDisposable
{
    /// <summary>Whether it takes no more queries.</summary>
    bool IsClosed { get; }

    /// <summary>Whether it is known that a slow query holds up no other.</summary>
    bool RepliesInAnyOrder { get; }

    /// <summary>How long it took to open; null until then, and if that is not known.</summary>
    TimeSpan? HandshakeTime { get; }

    /// <summary>Sends a query, whose ID it may change, and gives the reply. Many may be under way at once.</summary>
    /// <exception cref="TlsFailureException">The server is not to be trusted, or does not speak the protocol.</exception>
    /// <exception cref="System.Net.Sockets.SocketException">The server cannot be reached.</exception>
    /// <exception cref="IOException">The connection ended first.</exception>
    Task<byte[]> AskAsync(byte[] query, CancellationToken cancellation);
}

/// <summary>A failure that asking again would not mend. Its message is a clause about the server.</summary>
internal sealed class TlsFailureException(string message) : Exception(message);
