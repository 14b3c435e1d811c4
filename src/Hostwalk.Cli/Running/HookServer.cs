using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.InteropServices;
using Hostwalk.Hooking;
using Hostwalk.Threading;

namespace Hostwalk.Cli.Running;

/// <summary>One look-up of a program's.</summary>
internal sealed record Served(int ProcessId, HookQuestion Question, Resolution Resolution, TimeSpan Elapsed);

/// <summary>
/// Answers the module's questions, one for each connection, for processes of this user alone. A connection that is closed
/// without a reply sends its caller to the system's resolver.
/// </summary>
internal sealed class HookServer : IDisposable
{
    private const int SocketLevel = 1;
    private const int PeerCredentials = 17;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(10);

    private readonly Socket _listener = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly Func<HookQuestion, ValueTask<Resolution>> _lookUp;
    private readonly Action<Served> _onServed;
    private volatile bool _isDisposed;

    private HookServer(string path, Func<HookQuestion, ValueTask<Resolution>> lookUp, Action<Served> onServed)
    {
        _lookUp = lookUp;
        _onServed = onServed;
        _listener.Bind(new UnixDomainSocketEndPoint(path));
        _listener.Listen();
        _ = AcceptAsync();
    }

    /// <summary>Null if the socket cannot be made.</summary>
    public static HookServer? Start(string path, Func<HookQuestion, ValueTask<Resolution>> lookUp, Action<Served> onServed) =>
        ExceptionGuard.Get(() => new HookServer(path, lookUp, onServed));

    public void Dispose()
    {
        _isDisposed = true;
        _listener.Dispose();
    }

    private static (int ProcessId, uint UserId) PeerOf(Socket connection)
    {
        Span<int> credentials = stackalloc int[3];
        connection.GetRawSocketOption(SocketLevel, PeerCredentials, MemoryMarshal.AsBytes(credentials));
        return (credentials[0], (uint)credentials[1]);
    }

    private async Task AcceptAsync()
    {
        while (!_isDisposed)
        {
            try
            {
                _ = ServeAsync(await _listener.AcceptAsync());
            }
            catch (Exception exception) when (exception is SocketException or ObjectDisposedException)
            {
                // Out of descriptors, the callers wait in the backlog.
                await Task.Delay(Pause);
            }
        }
    }

    // Its exception goes unseen: the caller has left, or goes on to the system.
    private async Task ServeAsync(Socket connection)
    {
        using var stream = new NetworkStream(connection, ownsSocket: true);
        var (processId, userId) = PeerOf(connection);
        if (userId != Posix.UserId())
        {
            return;
        }

        var bytes = new byte[HookQuestion.Bytes];
        await stream.ReadExactlyAsync(bytes);
        if (HookQuestion.Read(bytes) is not { } question)
        {
            return;
        }

        var start = Stopwatch.GetTimestamp();
        var resolution = await _lookUp(question);
        if (_isDisposed)
        {
            return;
        }

        _onServed(new(processId, question, resolution, Stopwatch.GetElapsedTime(start)));
        await stream.WriteAsync(HookReply.Write(question, resolution, resolution.Addresses));
    }
}
