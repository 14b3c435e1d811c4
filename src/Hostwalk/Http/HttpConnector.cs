using System.Reflection;
using System.Runtime.CompilerServices;
using Hostwalk.Connecting;
using Hostwalk.State;

namespace Hostwalk.Http;

/// <summary>Opens the socket of an HTTP connection in some other way than by its host's name alone.</summary>
internal delegate Task<Socket> Dial(DnsEndPoint target, CancellationToken cancellation);

/// <summary>Makes a <see cref="SocketsHttpHandler"/> connect through one resolver. Any thread may call it.</summary>
internal sealed class HttpConnector(ResolverState state)
{
    // It also brings new addresses of a name into use.
    private static readonly TimeSpan ConnectionLifetime = TimeSpan.FromMinutes(2);

    private readonly AddressMonitors _monitors = new(state);

    /// <summary>Whether a handler connects through any resolver.</summary>
    public static bool IsAttached(SocketsHttpHandler handler) => handler.ConnectCallback?.Target is Callbacks;

    /// <summary>Why a handler must be left as it is, with the remedy; null if it need not be.</summary>
    public string? ObstacleIn(SocketsHttpHandler handler)
    {
        // Another's callback may lead to a Unix socket, a tunnel or a balancer.
        if (handler.ConnectCallback is { Target: not Callbacks })
        {
            return "it has a ConnectCallback of its own. Remove that, or call the resolver's ConnectAsync in it";
        }

        // The resolver that the program chose may have a policy, entries or servers that this one lacks.
        if (handler.ConnectCallback?.Target is Callbacks { OutlivesResolver: false } chosen && chosen.State != state)
        {
            return "it connects through another resolver. Give it a plain SocketsHttpHandler, and set the options here";
        }

        var hidesAddress = state.Options.AllowAddress is not null && handler is { UseProxy: true, Proxy: not null };
        return hidesAddress ? "it has a proxy, which would resolve the names itself. Remove that, or filter there" : null;
    }

    /// <param name="handler">One that has sent nothing yet, and has no <see cref="ObstacleIn"/>.</param>
    /// <param name="outlivesResolver">Whether it goes on through the system's resolver once this one is disposed.</param>
    /// <param name="pin">Where all its requests are to go; null if they go by name.</param>
    /// <param name="dial">Null to connect by name.</param>
    public SocketsHttpHandler Attach(
        SocketsHttpHandler handler,
        bool outlivesResolver = false,
        Pin? pin = null,
        Dial? dial = null
    )
    {
        var hasPolicy = state.Options.AllowAddress is not null;
        var filter = handler.PlaintextStreamFilter;
        var callbacks = new Callbacks(state, _monitors, filter?.Target is Callbacks earlier ? earlier.OtherFilter : filter)
        {
            Dial = dial
                ?? ((target, cancellation) => Connector.ConnectAsync(state, target.Host, target.Port, null, cancellation)),
            OutlivesResolver = outlivesResolver && !hasPolicy,
            Pin = pin,
        };
        handler.ConnectCallback = callbacks.ConnectAsync;
        handler.PlaintextStreamFilter = state.Options.RetireMovedConnections ? callbacks.FilterAsync : callbacks.OtherFilter;
        if (hasPolicy)
        {
            handler.UseProxy = false;
            TurnOffHttp3(handler);
        }

        if (handler.PooledConnectionLifetime == Timeout.InfiniteTimeSpan)
        {
            handler.PooledConnectionLifetime = ConnectionLifetime;
        }

        return handler;
    }

    // HTTP/3 opens its connections without the callback, and so without the policy. The only public switch is the whole
    // process's, so this sets the handler's copy of it.
    private static void TurnOffHttp3(SocketsHttpHandler handler)
    {
        const BindingFlags Private = BindingFlags.Instance | BindingFlags.NonPublic;
        var settings = typeof(SocketsHttpHandler).GetField("_settings", Private)?.GetValue(handler);
        var settingsType = Type.GetType("System.Net.Http.HttpConnectionSettings, System.Net.Http");
        var highest = settingsType?.GetField("_maxHttpVersion", Private);
        if (settings is null || highest?.GetValue(settings) is not Version version)
        {
            throw new PlatformNotSupportedException("AllowAddress cannot be enforced: this .NET lets no handler avoid HTTP/3.");
        }

        highest.SetValue(settings, version > HttpVersion.Version20 ? HttpVersion.Version20 : version);
    }

    private sealed class Callbacks(
        ResolverState state,
        AddressMonitors monitors,
        Func<SocketsHttpPlaintextStreamFilterContext, CancellationToken, ValueTask<Stream>>? otherFilter
    )
    {
        // The request that a connection is opened for is all that the two callbacks have in common.
        private readonly ConditionalWeakTable<HttpRequestMessage, Peer> _peers = [];

        public required Dial Dial { get; init; }

        public required bool OutlivesResolver { get; init; }

        public required Pin? Pin { get; init; }

        public ResolverState State => state;

        public Func<SocketsHttpPlaintextStreamFilterContext, CancellationToken, ValueTask<Stream>>? OtherFilter => otherFilter;

        public async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
        {
            var target = context.DnsEndPoint;
            if (state.Options.AllowAddress is not null && IsProxy(context))
            {
                throw new InvalidOperationException($"AllowAddress cannot see the addresses behind the proxy {target.Host}.");
            }

            try
            {
                var socket = await Dial(target, cancellation).ConfigureAwait(false);
                _peers.AddOrUpdate(context.InitialRequestMessage, new(target, ((IPEndPoint)socket.RemoteEndPoint!).Address));
                return new NetworkStream(socket, ownsSocket: true);
            }
            catch (Exception exception) when (exception is SocketException or ObjectDisposedException && state.IsDisposed)
            {
                // A container disposes the resolver before the last flush of a telemetry exporter, say.
                return OutlivesResolver
                    ? await ConnectPlainlyAsync(target, cancellation).ConfigureAwait(false)
                    : throw new ObjectDisposedException("The resolver was disposed.", exception);
            }
        }

        public ValueTask<Stream> FilterAsync(SocketsHttpPlaintextStreamFilterContext context, CancellationToken cancellation)
        {
            if (otherFilter is not null)
            {
                return FilterTwiceAsync(context, cancellation);
            }

            return new(Follow(context, context.PlaintextStream));
        }

        private static bool IsProxy(SocketsHttpConnectionContext context) =>
            (context.InitialRequestMessage.Method == HttpMethod.Connect && context.InitialRequestMessage.Headers.Protocol is null)
            || context.InitialRequestMessage.RequestUri is not { } uri
            || context.DnsEndPoint.Port != uri.Port
            || !context.DnsEndPoint.Host.Trim('[', ']').Equals(uri.IdnHost, StringComparison.OrdinalIgnoreCase);

        private static async Task<Stream> ConnectPlainlyAsync(DnsEndPoint target, CancellationToken cancellation)
        {
            var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            try
            {
                await socket.ConnectAsync(target, cancellation).ConfigureAwait(false);
                return new NetworkStream(socket, ownsSocket: true);
            }
            catch
            {
                socket.Dispose();
                throw;
            }
        }

        private async ValueTask<Stream> FilterTwiceAsync(
            SocketsHttpPlaintextStreamFilterContext context,
            CancellationToken cancellation
        ) => Follow(context, await otherFilter!(context, cancellation).ConfigureAwait(false));

        private Stream Follow(SocketsHttpPlaintextStreamFilterContext context, Stream stream)
        {
            _peers.Remove(context.InitialRequestMessage, out var peer);
            if (peer is null || IsBalanced(peer) || monitors.Acquire(peer.Target.Host, peer.Address) is not { } monitor)
            {
                return stream;
            }

            return new RetiringStream(
                stream,
                context.NegotiatedHttpVersion.Major == 2 ? new Http2Framing() : new Http1Framing(),
                monitor
            );
        }

        // The balancer follows the name itself, and an SRV record's server need not be among the name's addresses.
        private bool IsBalanced(Peer peer) =>
            Pin?.IsFor(peer.Target.Host, peer.Target.Port) == true
            && (Pin.Service is not null || Pin.EndPoint.Address.Equals(peer.Address));

        private sealed record Peer(DnsEndPoint Target, IPAddress Address);
    }
}
