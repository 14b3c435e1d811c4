using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Clients;
using Hostwalk.Host;

namespace Hostwalk.Cli.Running;

/// <summary>A process that asks, with the variables that it has sent.</summary>
internal sealed record Caller(int ProcessId, Dictionary<string, string> Variables);

/// <summary>Reads the module's questions, one for each connection, from processes of this user alone.</summary>
/// <param name="listener">The socket, which it disposes.</param>
/// <param name="answerAsync">Gives the bytes to send back for a question.</param>
internal sealed class HookServer(Socket listener, Func<byte[], Caller, Task<byte[]>> answerAsync) : IDisposable
{
    private const int SocketLevel = 1;
    private const int PeerCredentials = 17;

    private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(10);

    // Each caller takes a descriptor. The resolver's sockets may take a quarter of them, and the runtime and the files need some.
    private readonly SemaphoreSlim _places = new((int)Math.Clamp(Libc.DescriptorLimit() / 4, 1, int.MaxValue));
    private volatile bool _isDisposed;

    public async Task AcceptAsync()
    {
        while (!_isDisposed)
        {
            // Callers for whom there is no place wait in the socket's backlog.
            await _places.WaitAsync();
            try
            {
                var connection = await listener.AcceptAsync();
                _ = Task.Run(() => ServeAsync(connection));
            }
            catch (Exception exception) when (exception is SocketException or ObjectDisposedException)
            {
                _places.Release();
                await Task.Delay(Pause);
            }
        }
    }

    public void Dispose()
    {
        _isDisposed = true;
        listener.Dispose();
    }

    private static (int ProcessId, uint UserId) PeerOf(Socket connection)
    {
        Span<int> credentials = stackalloc int[3];
        connection.GetRawSocketOption(SocketLevel, PeerCredentials, MemoryMarshal.AsBytes(credentials));
        return (credentials[0], (uint)credentials[1]);
    }

    // As with getenv, the first of a name counts.
    private static Dictionary<string, string> ReadVariables(string text) =>
        text.Split('\0', StringSplitOptions.RemoveEmptyEntries)
            .Select(entry => entry.Split('=', 2))
            .DistinctBy(entry => entry[0])
            .ToDictionary(entry => entry[0], entry => entry[^1]);

    // Without a reply the module turns to the system's resolver, and tells the user so.
    private async Task ServeAsync(Socket connection)
    {
        using var stream = new NetworkStream(connection, ownsSocket: true);
        try
        {
            var (processId, userId) = PeerOf(connection);
            if (userId != Posix.UserId())
            {
                return;
            }

            var question = new byte[HookQuestion.Bytes];
            await stream.ReadExactlyAsync(question);
            using var rest = new StreamReader(stream, Encoding.UTF8, leaveOpen: true);
            var caller = new Caller(processId, ReadVariables(await rest.ReadToEndAsync()));
            await stream.WriteAsync(await answerAsync(question, caller));
        }
        catch (IOException)
        {
            // The caller has ended.
        }
        catch (Exception exception)
        {
            ExceptionGuard.Report(exception);
        }
        finally
        {
            _places.Release();
        }
    }
}
