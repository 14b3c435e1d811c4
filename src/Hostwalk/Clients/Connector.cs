using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>A new connection to a host.</summary>
/// <param name="Socket">The connected socket.</param>
/// <param name="Address">The address that it was dialled at.</param>
/// <param name="Answer">The answer that had this address; null if there was no look-up, or if it had not ended.</param>
internal readonly record struct Dialled(Socket Socket, IPAddress Address, Resolution? Answer = null);

/// <summary>Opens TCP connections to hosts. Any thread may call it.</summary>
internal static class Connector
{
    /// <param name="state">The resolver.</param>
    /// <param name="host">A name or an address.</param>
    /// <param name="port">The port.</param>
    /// <param name="preferred">An address of the name to try first, without a look-up.</param>
    /// <param name="cancellation">Stops the look-up and every attempt.</param>
    /// <exception cref="SocketException">The name has no address, or none took the connection.</exception>
    public static async Task<Dialled> ConnectAsync(
        ResolverState state,
        string host,
        int port,
        IPAddress? preferred,
        CancellationToken cancellation
    )
    {
        ObjectDisposedException.ThrowIf(state.IsDisposed, typeof(ResolverState));
        cancellation.ThrowIfCancellationRequested();
        var lookup = state.Lookups.Lookup;
        var race = new HappyEyeballs(host, port, lookup.Filter, state.Machine.Network, state.Options.TimeProvider);
        var request = DotNetRules.RequestFor(host, AddressFamily.Unspecified, lookup);
        if ((Literal(host) ?? DotNetRules.WithoutLookup(request, lookup)) is { } known)
        {
            return await race.ConnectAsync(known, null, cancellation).ConfigureAwait(false);
        }

        var dialer = new Dialer(request, state);
        var connecting = preferred is null
            ? dialer.ConnectAsync(race, cancellation)
            : dialer.ConnectAsync(race, preferred, cancellation);
        return await connecting.ConfigureAwait(false);
    }

    // As in .NET's own connect. The kernel would take the unspecified address for this host, which a URL filter may not expect.
    private static IPAddress[]? Literal(string host)
    {
        if (!IPAddress.TryParse(host, out var address))
        {
            return null;
        }

        if (address.IsUnspecified())
        {
            throw new SocketException(
                (int)SocketError.AddressNotAvailable,
                $"{Escaping.Escape(host)} is the unspecified address, and cannot be a target."
            );
        }

        return [address];
    }
}
