using System.Buffers;
using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Security;
using System.Security.Authentication;
using System.Threading.Channels;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>DNS over TLS (RFC 7858): queries are pipelined, and replies are matched by their IDs in any order.</summary>
internal sealed class TlsSession : ISession
{
    private const int TcpLevel = 6;
    private const int QuickAck = 12;

    private readonly ConcurrentDictionary<ushort, PendingReply> _waiting = new();
    private readonly Channel<PendingReply> _unsent = Channel.CreateUnbounded<PendingReply>(new() { SingleReader = true });
    private readonly CancellationTokenSource _closing = new();

    // It ends only by an exception, which is that of every query left.
    private readonly Task _running;
    private long _handshakeTicks = -1;
    private volatile bool _repliesInAnyOrder;

    public TlsSession(TlsConnector connector)
    {
        _running = Task.Run(() => RunAsync(connector));
        _ = IgnoreFailureAsync(_running);
    }

    public bool IsClosed => _running.IsCompleted || _closing.IsCancellationRequested;

    public bool RepliesInAnyOrder => _repliesInAnyOrder;

    public TimeSpan? HandshakeTime => Volatile.Read(ref _handshakeTicks) is >= 0 and var ticks ? new(ticks) : null;

    public async Task<byte[]> AskAsync(byte[] query, CancellationToken cancellation)
    {
        var reply = new PendingReply(query);
        using var registration = cancellation.Register(() => reply.TrySetCanceled(cancellation));
        var id = Register(reply);
        try
        {
            BinaryPrimitives.WriteUInt16BigEndian(query, id);
            _unsent.Writer.TryWrite(reply);
            var first = await Task.WhenAny(reply.Task, _running).ConfigureAwait(false);
            await first.ConfigureAwait(false);
            return await reply.Task.ConfigureAwait(false);
        }
        finally
        {
            _waiting.TryRemove(id, out _);
        }
    }

    public void Dispose() => _ = _closing.CancelAsync();

    // A failure that no query is left to see would be raised as TaskScheduler.UnobservedTaskException.
    private static async Task IgnoreFailureAsync(Task task) => await task.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    // A server that uses Nagle's algorithm holds a second reply until the first is acknowledged, which Linux delays by 40 ms.
    private static void AcknowledgeNow(Socket socket)
    {
        if (OperatingSystem.IsLinux())
        {
            socket.SetRawSocketOption(TcpLevel, QuickAck, BitConverter.GetBytes(1));
        }
    }

    private ushort Register(PendingReply reply)
    {
        // Far fewer queries are in flight than there are IDs, unless MaxQueriesInFlight was raised.
        for (var attempt = 0; attempt <= ushort.MaxValue; attempt++)
        {
            var id = Host.Entropy.NextId();
            var isFree = _waiting.TryAdd(id, reply);
            if (isFree)
            {
                return id;
            }
        }

        throw new SocketException((int)SocketError.NoBufferSpaceAvailable);
    }

    private async Task RunAsync(TlsConnector connector)
    {
        try
        {
            var authentication = connector.NewAuthentication();
            var startedAt = Stopwatch.GetTimestamp();
            using var socket = await connector.ConnectAsync(_closing.Token).ConfigureAwait(false);
            using var stream = new SslStream(new NetworkStream(socket));
            await stream.AuthenticateAsClientAsync(authentication, _closing.Token).ConfigureAwait(false);
            Volatile.Write(ref _handshakeTicks, Stopwatch.GetElapsedTime(startedAt).Ticks);

            // If writing fails, reading does too, but only once it has taken the replies that have come.
            _ = IgnoreFailureAsync(WriteAsync(stream));
            await ReadAsync(stream, socket).ConfigureAwait(false);
        }
        catch (AuthenticationException exception)
        {
            throw new TlsFailureException($"the TLS handshake failed: {exception.GetBaseException().Message.TrimEnd('.')}");
        }
        catch (OperationCanceledException exception)
        {
            throw new IOException("The connection was given up.", exception);
        }
        finally
        {
            _unsent.Writer.TryComplete();
        }
    }

    // Queries that are ready together share a TLS record.
    private async Task WriteAsync(SslStream stream)
    {
        var batch = new ArrayBufferWriter<byte>();
        var written = 0L;
        while (await _unsent.Reader.WaitToReadAsync().ConfigureAwait(false))
        {
            batch.ResetWrittenCount();
            while (_unsent.Reader.TryRead(out var pending))
            {
                written++;
                pending.Position = written;
                var query = pending.Query;
                BinaryPrimitives.WriteUInt16BigEndian(batch.GetSpan(sizeof(ushort)), (ushort)query.Length);
                batch.Advance(sizeof(ushort));
                batch.Write(query);
            }

            await stream.WriteAsync(batch.WrittenMemory).ConfigureAwait(false);
        }
    }

    private async Task ReadAsync(SslStream stream, Socket socket)
    {
        var length = new byte[sizeof(ushort)];
        var furthestAnswered = 0L;
        while (true)
        {
            var reading = stream.ReadExactlyAsync(length, _closing.Token);
            if (!reading.IsCompleted && !_waiting.IsEmpty)
            {
                AcknowledgeNow(socket);
            }

            await reading.ConfigureAwait(false);
            var message = new byte[BinaryPrimitives.ReadUInt16BigEndian(length)];
            await stream.ReadExactlyAsync(message, _closing.Token).ConfigureAwait(false);
            if (message.Length < Question.HeaderBytes)
            {
                throw new TlsFailureException("the server's reply is no DNS message");
            }

            var pending = _waiting.GetValueOrDefault(BinaryPrimitives.ReadUInt16BigEndian(message));
            _repliesInAnyOrder |= pending?.Position < furthestAnswered;
            furthestAnswered = Math.Max(furthestAnswered, pending?.Position ?? 0);
            pending?.TrySetResult(message);
        }
    }

    private sealed class PendingReply(byte[] query) : TaskCompletionSource<byte[]>
    {
        public byte[] Query => query;

        /// <summary>Its place among the queries that were written, from one.</summary>
        public long Position { get; set; }
    }
}
