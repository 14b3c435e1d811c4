using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>Where a race gets more addresses.</summary>
internal interface IAddressSupply
{
    /// <summary>Addresses that are on their way; null if none are. It is asked again when they have come.</summary>
    /// <param name="isInTrouble">Whether an attempt has failed, or is slow.</param>
    Task<IPAddress[]>? More(bool isInTrouble);
}

/// <summary>
/// Races connections to a host's addresses, each starting a moment after the last (RFC 8305). Addresses may join while it runs.
/// Only a few attempts are open at a time.
/// </summary>
internal sealed class HappyEyeballs(string host, int port, AddressFilter filter, Network network, TimeProvider time)
{
    private static readonly TimeSpan AttemptDelay = TimeSpan.FromMilliseconds(250);

    private readonly List<Attempt> _started = [];
    private readonly List<Attempt> _running = [];
    private readonly List<IPAddress> _waiting = [];
    private readonly List<IPAddress> _givenUp = [];
    private IPAddress? _barred;

    private bool HasNext => _waiting.Count > 0 || (_givenUp.Count > 0 && _running.Count < Limits.ConnectAttempts);

    /// <summary>The addresses with their families taking turns, the best one first (section 4).</summary>
    public static IPAddress[] Interleave(IEnumerable<IPAddress> addresses)
    {
        List<IPAddress> all = [.. addresses];
        var first = all.FindAll(address => address.AddressFamily == all[0].AddressFamily);
        var second = all.FindAll(address => address.AddressFamily != all[0].AddressFamily);
        for (var i = 0; i < second.Count; i++)
        {
            first.Insert(Math.Min((2 * i) + 1, first.Count), second[i]);
        }

        return [.. first];
    }

    /// <exception cref="SocketException">Every address failed; the code is that of the first to be tried.</exception>
    public async Task<Dialled> ConnectAsync(IPAddress[] addresses, IAddressSupply? supply, CancellationToken cancellation)
    {
        using var race = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        Add(addresses);
        try
        {
            var winner = await RaceAsync(supply, race.Token).ConfigureAwait(false);
            if (winner is null)
            {
                throw Failure();
            }

            return new(winner.Socket.Result, winner.Address);
        }
        catch (OperationCanceledException)
        {
            // A caller's patience may be shorter than any delay here, and the next caller must not meet the same address.
            _ = supply?.More(isInTrouble: true);
            cancellation.ThrowIfCancellationRequested();
            throw;
        }
        finally
        {
            await race.CancelAsync().ConfigureAwait(false);
            await Task.WhenAll(_running.Select(attempt => CloseAsync(attempt.Socket))).ConfigureAwait(false);
            _started.ForEach(attempt => attempt.Stop.Dispose());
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

    private async Task<Attempt?> RaceAsync(IAddressSupply? supply, CancellationToken cancellation)
    {
        var cancelled = Task.Delay(Timeout.InfiniteTimeSpan, cancellation);
        var more = supply?.More(isInTrouble: false);
        var isInTrouble = false;
        Task? pause = null;
        while (true)
        {
            if (pause is null && HasNext)
            {
                await MakeRoomAsync().ConfigureAwait(false);
                StartNext(cancellation);
                pause = Task.Delay(AttemptDelay, time, cancellation);
            }

            if (_running.Count == 0 && more is null)
            {
                return null;
            }

            Task[] events = [.. _running.Select(attempt => attempt.Socket), more ?? cancelled, pause ?? cancelled, cancelled];
            var ended = await Task.WhenAny(events).ConfigureAwait(false);
            cancellation.ThrowIfCancellationRequested();
            if (ended == more)
            {
                Add(await more.ConfigureAwait(false));
                more = supply?.More(isInTrouble);
                continue;
            }

            _running.RemoveAll(attempt => attempt.Socket == ended);
            if (ended is Task<Socket> { IsCompletedSuccessfully: true })
            {
                return _started.Find(attempt => attempt.Socket == ended);
            }

            pause = null;
            isInTrouble = true;
            more ??= supply?.More(isInTrouble);
        }
    }

    // The newest addresses go first, since those that still wait may be as outdated as the one that failed.
    private void Add(IPAddress[] addresses)
    {
        var allowed = filter.Apply(host, addresses);
        _barred ??= addresses.Except(allowed).FirstOrDefault();
        var untried = Interleave(allowed.Except(_started.Select(entry => entry.Address)));
        _waiting.RemoveAll(untried.Contains);
        _waiting.InsertRange(0, untried);
    }

    // The oldest attempt is never given up, since it is the one that .NET itself would wait for. The next has had about two
    // seconds, and gets another turn if attempts end.
    private async Task MakeRoomAsync()
    {
        if (_running.Count < Limits.ConnectAttempts)
        {
            return;
        }

        var slow = _running[1];
        _running.RemoveAt(1);
        _givenUp.Add(slow.Address);
        await slow.Stop.CancelAsync().ConfigureAwait(false);
        await CloseAsync(slow.Socket).ConfigureAwait(false);
    }

    private void StartNext(CancellationToken cancellation)
    {
        var line = _waiting.Count > 0 ? _waiting : _givenUp;
        var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        var attempt = new Attempt(line[0], AttemptAsync(new(line[0].Unmapped(), port), stop.Token), stop);
        line.RemoveAt(0);
        _started.Add(attempt);
        _running.Add(attempt);
    }

    private async Task<Socket> AttemptAsync(IPEndPoint endPoint, CancellationToken cancellation)
    {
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

    private SocketException Failure()
    {
        if (_started is [] && _barred is not null)
        {
            return AddressFilter.Error(host, _barred);
        }

        var failed = _started.FindAll(attempt => attempt.Socket.IsFaulted);
        var errors = failed.ConvertAll(attempt => attempt.Socket.Exception!.GetBaseException());
        var causes = string.Join("; ", failed.Zip(errors, (entry, error) => $"{entry.Address}: {error.Message}"));
        return new(
            (int)((errors[0] as SocketException)?.SocketErrorCode ?? SocketError.SocketError),
            $"No address of {host} took a connection on port {port}: {causes}."
        );
    }

    private sealed record Attempt(IPAddress Address, Task<Socket> Socket, CancellationTokenSource Stop);
}
