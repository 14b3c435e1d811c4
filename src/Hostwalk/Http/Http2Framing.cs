namespace Hostwalk.Http;

/// <summary>
/// HTTP/2 (RFC 9113). The notice is a GOAWAY frame with the highest stream ID, so every open stream runs to its end and none is
/// sent again (section 6.8). It may stand between any two frames, except before the first and inside a block of headers.
/// </summary>
internal sealed class Http2Framing : IFraming
{
    private const int HeaderBytes = 9;
    private const byte Headers = 1;
    private const byte PushPromise = 5;
    private const byte Ping = 6;
    private const int PingBytes = 17;
    private const byte GoAway = 7;
    private const byte Continuation = 9;
    private const byte EndHeaders = 4;

    private readonly byte[] _header = new byte[HeaderBytes];
    private int _headerLength;
    private int _payloadLeft;
    private bool _mayFollowLastFrame;
    private bool _hasGoneAway;

    public bool IsIdle => false;

    public bool MayInsert => _mayFollowLastFrame && !_hasGoneAway && _headerLength == 0 && _payloadLeft == 0;

    public ReadOnlySpan<byte> Notice => [0, 0, 8, GoAway, 0, 0, 0, 0, 0, 0x7F, 0xFF, 0xFF, 0xFF, 0, 0, 0, 0];

    // An idle connection may go on pinging.
    public bool OnWrite(ReadOnlySpan<byte> bytes) => bytes is not [_, _, _, Ping, ..] || bytes.Length > PingBytes;

    public int OnRead(ReadOnlySpan<byte> bytes)
    {
        if (_payloadLeft > 0)
        {
            var skipped = Math.Min(_payloadLeft, bytes.Length);
            _payloadLeft -= skipped;
            return skipped;
        }

        var taken = Math.Min(HeaderBytes - _headerLength, bytes.Length);
        bytes[..taken].CopyTo(_header.AsSpan(_headerLength));
        _headerLength += taken;
        if (_headerLength == HeaderBytes)
        {
            _headerLength = 0;
            _payloadLeft = (_header[0] << 16) | (_header[1] << 8) | _header[2];
            _mayFollowLastFrame = _header[3] is not (Headers or PushPromise or Continuation) || (_header[4] & EndHeaders) != 0;
            _hasGoneAway |= _header[3] == GoAway;
        }

        return taken;
    }
}
