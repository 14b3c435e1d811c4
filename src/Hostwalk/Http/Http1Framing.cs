using System.Globalization;
using System.Text;

namespace Hostwalk.Http;

/// <summary>
/// HTTP/1.1 (RFC 9112, section 6.3). The notice is <c>Connection: close</c> after a response's status line.
/// </summary>
/// <remarks>A read and a write may come at the same time, so each takes the lock.</remarks>
internal sealed class Http1Framing : IFraming
{
    // The headers that matter are short, so only this much of a line is kept.
    private const int LongestLine = 64;

    private readonly Lock _lock = new();
    private readonly byte[] _line = new byte[LongestLine];
    private int _lineLength;
    private volatile Part _part = Part.Unused;
    private bool _isHeadRequest;
    private int _status;
    private bool _isAfterStatusLine;
    private bool _isChunked;
    private long? _contentLength;
    private long _bytesLeft;

    private enum Part
    {
        Unused,
        Idle,
        StatusLine,
        Headers,
        Body,
        ChunkSize,
        ChunkData,
        Trailers,

        /// <summary>A tunnel, a WebSocket, a body that ends with the connection, or anything unexpected.</summary>
        Opaque,
    }

    public bool IsIdle => _part == Part.Idle;

    // NTLM and Negotiate answer a challenge on the connection that it came on.
    public bool MayInsert => _part == Part.Headers && _isAfterStatusLine && _status is >= 200 and not (401 or 407);

    public ReadOnlySpan<byte> Notice => "Connection: close\r\n"u8;

    public bool OnWrite(ReadOnlySpan<byte> bytes)
    {
        lock (_lock)
        {
            if (_part is not (Part.Unused or Part.Idle))
            {
                return false;
            }

            _isHeadRequest = bytes.StartsWith("HEAD "u8);
            _part = IsRequestLine(bytes) && !bytes.StartsWith("CONNECT "u8) ? Part.StatusLine : Part.Opaque;
            return true;
        }
    }

    public int OnRead(ReadOnlySpan<byte> bytes)
    {
        lock (_lock)
        {
            _isAfterStatusLine = false;
            switch (_part)
            {
                case Part.Unused or Part.Idle or Part.Opaque:
                    _part = Part.Opaque;
                    return bytes.Length;
                case Part.Body or Part.ChunkData:
                    return SkipData(bytes.Length);
                default:
                    return ReadLine(bytes);
            }
        }
    }

    // What follows an early response may be the rest of an upload.
    private static bool IsRequestLine(ReadOnlySpan<byte> bytes) =>
        bytes.IndexOf((byte)'\n') is > 0 and var end && bytes[..end].EndsWith(" HTTP/1.1\r"u8);

    private static bool HasName(ReadOnlySpan<byte> line, ReadOnlySpan<byte> name) =>
        line.Length >= name.Length && Ascii.EqualsIgnoreCase(line[..name.Length], name);

    private static long? Number(ReadOnlySpan<byte> text, NumberStyles style) =>
        long.TryParse(text.Trim(" \t"u8), style, CultureInfo.InvariantCulture, out var number) && number >= 0 ? number : null;

    private int SkipData(int length)
    {
        var skipped = (int)Math.Min(_bytesLeft, length);
        _bytesLeft -= skipped;
        if (_bytesLeft == 0)
        {
            _part = _part == Part.Body ? Part.Idle : Part.ChunkSize;
        }

        return skipped;
    }

    private int ReadLine(ReadOnlySpan<byte> bytes)
    {
        var end = bytes.IndexOf((byte)'\n');
        var text = end < 0 ? bytes : bytes[..end];
        var kept = text[..Math.Min(text.Length, LongestLine - _lineLength)];
        kept.CopyTo(_line.AsSpan(_lineLength));
        _lineLength += kept.Length;
        if (end < 0)
        {
            return bytes.Length;
        }

        _part = After(_line.AsSpan(0, _lineLength).TrimEnd((byte)'\r'), isWhole: _lineLength < LongestLine);
        _lineLength = 0;
        return end + 1;
    }

    private Part After(ReadOnlySpan<byte> line, bool isWhole) =>
        _part switch
        {
            Part.StatusLine => AfterStatusLine(line),
            Part.Headers => line.IsEmpty ? AfterHeaders() : AfterHeader(line, isWhole),
            Part.ChunkSize => line.IsEmpty ? Part.ChunkSize : AfterChunkSize(line, isWhole),
            _ => line.IsEmpty ? Part.Idle : Part.Trailers,
        };

    private Part AfterStatusLine(ReadOnlySpan<byte> line)
    {
        if (!line.StartsWith("HTTP/1."u8) || line.Length < 12 || Number(line[9..12], NumberStyles.None) is not { } status)
        {
            return Part.Opaque;
        }

        _status = (int)status;
        _isAfterStatusLine = true;
        _isChunked = false;
        _contentLength = null;
        return status == 101 ? Part.Opaque : Part.Headers;
    }

    private Part AfterHeader(ReadOnlySpan<byte> line, bool isWhole)
    {
        var value = line[(line.IndexOf((byte)':') + 1)..];
        if (HasName(line, "content-length"u8))
        {
            var isFirst = _contentLength is null;
            _contentLength = Number(value, NumberStyles.None);
            return isFirst && isWhole && _contentLength is not null && HasName(line, "content-length:"u8)
                ? Part.Headers
                : Part.Opaque;
        }

        if (HasName(line, "transfer-encoding"u8))
        {
            _isChunked = true;
            return isWhole && Ascii.EqualsIgnoreCase(value.Trim(" \t"u8), "chunked"u8) ? Part.Headers : Part.Opaque;
        }

        // A line that starts with a blank continues the one before it.
        return line[0] is (byte)' ' or (byte)'\t' ? Part.Opaque : Part.Headers;
    }

    private Part AfterHeaders()
    {
        if (_status < 200)
        {
            return Part.StatusLine;
        }

        if (_isHeadRequest || _status is 204 or 304 || (_contentLength == 0 && !_isChunked))
        {
            return Part.Idle;
        }

        if (_isChunked)
        {
            return Part.ChunkSize;
        }

        _bytesLeft = _contentLength ?? 0;
        return _contentLength is null ? Part.Opaque : Part.Body;
    }

    // The line end after a chunk's data is read as an empty line before the next size.
    private Part AfterChunkSize(ReadOnlySpan<byte> line, bool isWhole)
    {
        var extension = line.IndexOf((byte)';');
        if (!isWhole || Number(extension < 0 ? line : line[..extension], NumberStyles.AllowHexSpecifier) is not { } size)
        {
            return Part.Opaque;
        }

        _bytesLeft = size;
        return size == 0 ? Part.Trailers : Part.ChunkData;
    }
}
