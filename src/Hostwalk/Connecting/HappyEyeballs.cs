using Hostwalk.Platform;

namespace Hostwalk.Connecting;

/// <summary>Races connections to a host's addresses, each starting a moment after the last (RFC 8305).</summary>
internal static class HappyEyeballs
{
    private static readonly TimeSpan AttemptDelay = TimeSpan.FromMilliseconds(250);

    /// <summary>The addresses with their families taking turns, the best one first (section 4).</summary>
    public static IPAddress[] Interleave(IReadOnlyList<IPAddress> addresses) =>
        [
            .. addresses
                .GroupBy(address => address.AddressFamily)
                .SelectMany(family => family.Index())
                .OrderBy(entry => entry.Index)
                .Select(entry => entry.Item),
        ];

    /// <exception cref="SocketException">Every address failed; the code is that of the first to be tried.</exception>
    public static async Task<Socket> ConnectAsync(
        string host,
        IReadOnlyList<IPAddress> addresses,
        int port,
        Network network,
        TimeProvider time,
        CancellationToken cancellation
    )
    {
        using var race = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var order = Interleave(addresses);
        var (started, running) = (new List<Task<Socket>>(), new List<Task<Socket>>());
        try
        {
            while (started.Count < order.Length || running.Count > 0)
            {
                if (started.Count < order.Length)
                {
                    started.Add(AttemptAsync(new(order[started.Count], port), network, race.Token));
                    running.Add(started[^1]);
                }

                var delay = Task.Delay(started.Count < order.Length ? AttemptDelay : Timeout.InfiniteTimeSpan, time, race.Token);
                var ended = await Task.WhenAny([.. running, delay]).ConfigureAwait(false);
                cancellation.ThrowIfCancellationRequested();
                if (ended is Task<Socket> attempt && running.Remove(attempt) && attempt.Exception is null)
                {
                    return await attempt.ConfigureAwait(false);
                }
            }
        }
        finally
        {
            await race.CancelAsync().ConfigureAwait(false);
            await Task.WhenAll(running.Select(CloseAsync)).ConfigureAwait(false);
        }

        var errors = started.ConvertAll(attempt => attempt.Exception!.GetBaseException());
        var causes = string.Join("; ", order.Zip(errors, (address, error) => $"{address}: {error.Message}"));
        throw new SocketException(
            (int)((errors[0] as SocketException)?.SocketErrorCode ?? SocketError.SocketError),
            $"No address of {host} took a connection on port {port}: {causes}."
        );
    }

    private static async Task<Socket> AttemptAsync(IPEndPoint endPoint, Network network, CancellationToken cancellation)
    {
        endPoint.Address = Names.Addresses.Unmapped(endPoint.Address);
        var socket = network.CreateSocket(endPoint.AddressFamily, ProtocolType.Tcp);
        try
        {
            socket.NoDelay = true;
            await socket.ConnectAsync(endPoint, cancellation).ConfigureAwait(false);
            return socket;
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    private static async Task CloseAsync(Task<Socket> loser)
    {
        await ((Task)loser).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (loser.IsCompletedSuccessfully)
        {
            loser.Result.Dispose();
        }
    }
}
