using System.Runtime.CompilerServices;

namespace Hostwalk.Http;

/// <summary>
/// The plain text of an HTTP connection. Once its name has left its address, it tells the handler what a server that is shutting
/// down would: finish what is under way, and send nothing new. .NET 10 has no way to retire one connection, and closing the
/// socket could cut a request.
/// </summary>
/// <remarks>
/// As with any stream, one read and one write may be under way at a time. All its own state belongs to the reads.
/// </remarks>
internal sealed class RetiringStream(Stream inner, IFraming framing, AddressMonitor monitor) : Stream
{
    // The notice, and what the server had sent after its place.
    private ReadOnlyMemory<byte> _held;
    private bool _hasGivenNotice;
    private bool _isDisposed;

    // A wait for data that was left in order to give the notice.
    private Task<int>? _unfinishedWait;

    public override bool CanRead => true;

    public override bool CanWrite => true;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position
    {
        get => throw new NotSupportedException();
        set => throw new NotSupportedException();
    }

    // The handler drops an idle connection that has anything to read. If it has just taken this one for a request, it skips an
    // interim response, whereas the end of the stream would fail that request.
    private static ReadOnlySpan<byte> InterimResponse => "HTTP/1.1 102 Processing\r\n\r\n"u8;

    private bool IsNoticeDue => monitor.HasLeft && !_hasGivenNotice && framing.MayInsert;

    public override int Read(Span<byte> buffer)
    {
        if (ReadOwn(buffer) is { } length)
        {
            return length;
        }

        _unfinishedWait?.GetAwaiter().GetResult();
        return Inspect(buffer[..inner.Read(buffer)]);
    }

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (ReadOwn(buffer.Span) is { } length)
        {
            return new(length);
        }

        if (!buffer.IsEmpty || _unfinishedWait is not null)
        {
            return ReadInnerAsync(buffer, cancellationToken);
        }

        // With an empty buffer, HTTP/2 waits for its next frame and the pool watches an idle connection. That can end early.
        var mayEndEarly = !_hasGivenNotice && (framing.MayInsert || framing.IsIdle);
        return mayEndEarly ? WaitForDataOrMoveAsync(cancellationToken) : inner.ReadAsync(buffer, cancellationToken);
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        OnWrite(buffer);
        inner.Write(buffer);
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        OnWrite(buffer.Span);
        return inner.WriteAsync(buffer, cancellationToken);
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override Task WriteAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        WriteAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override void Flush() => inner.Flush();

    public override Task FlushAsync(CancellationToken cancellationToken) => inner.FlushAsync(cancellationToken);

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        var wasDisposed = Interlocked.Exchange(ref _isDisposed, true);
        if (!wasDisposed)
        {
            monitor.Dispose();
            inner.Dispose();
        }

        base.Dispose(disposing);
    }

    private void OnWrite(ReadOnlySpan<byte> bytes)
    {
        var isRequest = framing.OnWrite(bytes);
        if (isRequest)
        {
            monitor.OnUse();
        }
    }

    /// <summary>What this stream has to say before the server's next bytes; null if nothing.</summary>
    private int? ReadOwn(Span<byte> buffer)
    {
        if (_held.IsEmpty && IsNoticeDue)
        {
            _hasGivenNotice = true;
            _held = framing.Notice.ToArray();
        }

        if (_held.IsEmpty && monitor.HasLeft && framing.IsIdle)
        {
            _held = InterimResponse.ToArray();
        }

        if (_held.IsEmpty)
        {
            return null;
        }

        var length = Math.Min(_held.Length, buffer.Length);
        _held.Span[..length].CopyTo(buffer);
        _held = _held[length..];
        return length;
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<int> ReadInnerAsync(Memory<byte> buffer, CancellationToken cancellation)
    {
        if (_unfinishedWait is { } wait)
        {
            await wait.ConfigureAwait(false);
            _unfinishedWait = null;
        }

        var length = await inner.ReadAsync(buffer, cancellation).ConfigureAwait(false);
        return Inspect(buffer.Span[..length]);
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<int> WaitForDataOrMoveAsync(CancellationToken cancellation)
    {
        var wait = inner.ReadAsync(Memory<byte>.Empty, cancellation).AsTask();
        await Task.WhenAny(wait, monitor.Left).ConfigureAwait(false);
        if (wait.IsCompleted)
        {
            return await wait.ConfigureAwait(false);
        }

        // If the connection is closed first, no one awaits its exception.
        _ = wait.ContinueWith(static ended => ended.Exception, TaskScheduler.Default);
        _unfinishedWait = wait;
        return 0;
    }

    /// <summary>
    /// Follows the server's bytes, and says how many to pass on now. The notice and the rest are held for the next read.
    /// </summary>
    private int Inspect(ReadOnlySpan<byte> bytes)
    {
        var noticeAt = -1;
        for (var done = 0; done < bytes.Length;)
        {
            done += framing.OnRead(bytes[done..]);
            if (IsNoticeDue)
            {
                _hasGivenNotice = true;
                noticeAt = done;
            }
        }

        if (noticeAt < 0)
        {
            return bytes.Length;
        }

        _held = (byte[])[.. framing.Notice, .. bytes[noticeAt..]];
        return noticeAt;
    }
}
