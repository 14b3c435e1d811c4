namespace Hostwalk.Testing;

/// <summary>A TCP port on a loopback address that takes connections, or else ignores them as a dead host would.</summary>
internal sealed class Backend : IDisposable
{
    private readonly TcpListener _listener;
    private readonly TcpClient _filler = new();

    public Backend(string address, int? port = null, bool isDeaf = false)
    {
        Port = port ?? NameServers.TakePort();
        _listener = new(IPAddress.Parse(address), Port);
        _listener.Start(isDeaf ? 0 : 512);
        if (isDeaf)
        {
            // A listener whose queue is full ignores further connections.
            _filler.Connect((IPEndPoint)_listener.LocalEndpoint);
        }
    }

    public int Port { get; }

    public void Dispose()
    {
        _filler.Dispose();
        _listener.Dispose();
    }
}
