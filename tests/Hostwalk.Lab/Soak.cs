using System.Diagnostics;

namespace Hostwalk.Lab;

/// <summary>What a soak saw. Memory and descriptors are taken after each tenth of it.</summary>
public sealed record SoakReport(int Found, int Cancelled, int TimedOut, int Wrong, int Reloads, long[] Bytes, int[] Descriptors)
{
    // The cache and the pools fill up during the first tenths.
    public bool IsFlat => Bytes[^1] < Bytes[..^5].Max() + (8 << 20) && Descriptors[^1] <= Descriptors[..^5].Max() + 16;

    public bool IsSound => Wrong == 0 && Found > 100 * TimedOut && Cancelled > 0 && Reloads > 0 && IsFlat;

    public override string ToString() =>
        $"""
            {Found} found, {Cancelled} cancelled, {TimedOut} timed out in a family, {Wrong} wrong; {Reloads} reloads
            heap in MiB: {string.Join(' ', Bytes.Select(bytes => $"{bytes / 1048576.0:F1}"))}
            descriptors: {string.Join(' ', Descriptors)}
            """;
}

/// <summary>
/// Many look-ups against a loopback server that loses, doubles and reorders replies, with cancellations and reloads.
/// </summary>
public sealed class Soak
{
    private const int Callers = 500;
    private const double Share = 0.05;

    private static readonly TimeSpan Hang = TimeSpan.FromSeconds(60);

    private readonly Random _serverDice = new(1);
    private (Inquiry Inquiry, byte[] Reply)? _heldBack;
    private int _next;
    private int _found;
    private int _cancelled;
    private int _timedOut;
    private int _wrong;

    public static async Task<SoakReport> RunAsync(int lookups)
    {
        var (soak, folder, reloads) = (new Soak(), Directory.CreateTempSubdirectory("hostwalk-soak-"), 0);
        var hosts = Path.Join(folder.CreateSubdirectory("etc").FullName, "hosts");
        using var servers = new NameServers(soak.Respond, [IPAddress.Loopback]) { KeepsLog = false };
        using var resolver = new HostResolver(
            new()
            {
                Profile = ResolverProfile.Glibc,
                RootPath = folder.FullName,
                Environment = new Dictionary<string, string>(),
                Servers = [$"127.0.0.1:{servers.Port}"],
                SearchDomains = ["empty.test", "soak.test"],
                CacheSize = 2000,
            }
        );
        resolver.ConfigurationChanged += (_, _) => Interlocked.Increment(ref reloads);
        var (bytes, descriptors) = (new long[10], new int[10]);
        for (var tenth = 0; tenth < 10; tenth++)
        {
            await File.WriteAllTextAsync(hosts, $"192.0.2.{tenth} changing\n");
            var end = (int)((tenth + 1L) * lookups / 10);
            await Task.WhenAll(Enumerable.Range(0, Callers).Select(_ => Task.Run(() => soak.CallAsync(resolver, end))));
            soak._next = end;
            using var self = Process.GetCurrentProcess();
            (bytes[tenth], descriptors[tenth]) = (GC.GetTotalMemory(forceFullCollection: true), self.HandleCount);
        }

        folder.Delete(recursive: true);
        return new(soak._found, soak._cancelled, soak._timedOut, soak._wrong, reloads, bytes, descriptors);
    }

    // Each name has addresses of its own, so an answer that reaches the wrong caller shows.
    private static string[] AddressesOf(int number) =>
        [
            $"127.{(byte)(number >> 16)}.{(byte)(number >> 8)}.{(byte)number}",
            $"2001:db8::1:{(number >> 16) + 1:x}:{(ushort)number:x}",
        ];

    private void Respond(Inquiry inquiry)
    {
        var number = int.Parse(inquiry.Name.Split('.')[0][1..], provider: null);
        var reply = inquiry.Name.EndsWith(".soak.test", StringComparison.Ordinal)
            ? inquiry.Reply(Records.Address(null, AddressesOf(number)[inquiry.Type == "A" ? 0 : 1]))
            : inquiry.Reply(Inquiry.Recursive | 3, [], [Records.Soa()]);
        var roll = _serverDice.NextDouble() / Share;
        if (roll is >= 1 and < 2)
        {
            _heldBack?.Inquiry.Send(_heldBack?.Reply);
            _heldBack = (inquiry, reply);
        }

        inquiry.Send(roll >= 2 ? reply : null);
        inquiry.Send(roll is >= 2 and < 3 ? reply : null);
    }

    private async Task CallAsync(HostResolver resolver, int end)
    {
        for (int turn; (turn = Interlocked.Increment(ref _next)) <= end;)
        {
            // Every tenth caller wants its neighbour's name, and so shares its exchange or its cache entry.
            var number = turn % 10 == 0 ? turn - 1 : turn;
            using var leaving = Random.Shared.NextDouble() < Share ? new CancellationTokenSource(Random.Shared.Next(20)) : new();
            try
            {
                var resolution = await resolver.ResolveAsync($"h{number}", leaving.Token).AsTask().WaitAsync(Hang);
                var given = resolution.Addresses.Select(address => $"{address}").ToArray();
                var isWrong =
                    given.Except(AddressesOf(number)).Any()
                    || resolution.Status is not (ResolutionStatus.Found or ResolutionStatus.TryAgain);

                // When every copy of one query is lost until the deadline, glibc gives the other family alone.
                Interlocked.Increment(ref isWrong ? ref _wrong : ref given.Length == 2 ? ref _found : ref _timedOut);
            }
            catch (OperationCanceledException) when (leaving.IsCancellationRequested)
            {
                Interlocked.Increment(ref _cancelled);
            }
        }
    }
}
