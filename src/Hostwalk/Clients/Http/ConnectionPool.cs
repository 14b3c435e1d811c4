namespace Hostwalk.Clients;

/// <summary>Opens a connection for a pool.</summary>
internal delegate ValueTask<Stream> ConnectFor(
    ConnectionPool pool,
    SocketsHttpConnectionContext context,
    CancellationToken cancellation
);

/// <summary>
/// One of .NET's handlers, and so one set of connections. .NET cannot be told to stop using a connection, so requests leave
/// one by going to another pool.
/// </summary>
/// <remarks>
/// A pool that requests have left is not disposed, since that would stop the keep-alive pings of its streams. Its requests
/// finish, its idle connections time out, and then it is collected.
/// </remarks>
internal sealed class ConnectionPool(HttpMessageHandler handler) : DelegatingHandler(handler)
{
    /// <summary>The balanced server that its connections are for; null in a pool whose connections go by name.</summary>
    public ServerPool? Server { get; set; }

    // An HttpMessageInvoker would count each request in the telemetry a second time.
    public new Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellation) =>
        base.SendAsync(request, cancellation);

    public new HttpResponseMessage Send(HttpRequestMessage request, CancellationToken cancellation) =>
        base.Send(request, cancellation);
}

/// <summary>
/// A connection that tells of its end. It is a <see cref="NetworkStream"/> because from any other stream a blocking
/// <c>Send</c> waits for the thread pool.
/// </summary>
internal sealed class TrackedStream(Socket socket, Action onClosed) : NetworkStream(socket, ownsSocket: true)
{
    private Action? _onClosed = onClosed;

    protected override void Dispose(bool disposing)
    {
        base.Dispose(disposing);
        var onClosed = Interlocked.Exchange(ref _onClosed, null);
        onClosed?.Invoke();
    }
}
