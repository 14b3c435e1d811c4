namespace Hostwalk.Http;

/// <summary>
/// Follows the bytes of one HTTP connection, to know where it can be told to close without harm to a request. Whatever it does
/// not understand makes it say "not here" for good.
/// </summary>
internal interface IFraming
{
    /// <summary>Whether the connection is between two HTTP/1.1 requests.</summary>
    bool IsIdle { get; }

    /// <summary>Whether <see cref="Notice"/> may be put before the next byte from the server.</summary>
    bool MayInsert { get; }

    /// <summary>What a server would send to say that the connection takes no further request.</summary>
    ReadOnlySpan<byte> Notice { get; }

    /// <summary>Takes bytes for the server, and says whether they may start a request.</summary>
    bool OnWrite(ReadOnlySpan<byte> bytes);

    /// <summary>
    /// Takes bytes from the server, up to the next place where <see cref="MayInsert"/> holds, and says how many.
    /// </summary>
    int OnRead(ReadOnlySpan<byte> bytes);
}
