using BenchmarkDotNet.Attributes;

namespace Hostwalk.Bench;

/// <summary>A look-up in a block list with the cache off, and the memory that the list takes.</summary>
[MemoryDiagnoser]
public class HostsLookups : IDisposable
{
    public const string LastName = "last.example";
    public const string LastAddress = "198.51.100.9";

    private HostResolver? _resolver;

    [Params(100_000, 1_000_000, 10_000_000)]
    public int Lines { get; set; }

    public static string BlockList(int lines) =>
        lines == 0
            ? ""
            : string.Concat(Enumerable.Range(1, lines - 1).Select(i => $"0.0.0.0 ads{i}.tracker{i % 977}.example\n"))
                + $"{LastAddress} {LastName}\n";

    public static Task RunAsync() => Micro.RunAsync<HostsLookups>();

    [GlobalSetup]
    public async Task LoadAsync()
    {
        await PrivateHost.BecomeAsync("bench", ("hosts", BlockList(Lines)));
        var before = GC.GetTotalMemory(forceFullCollection: true);
        _resolver = new(new() { CacheSize = 0 });
        var addresses = Enumerable.Range(0, 5).Sum(_ => Hostwalk());
        var share = (double)(GC.GetTotalMemory(forceFullCollection: true) - before) / new FileInfo("/etc/hosts").Length;
        Console.WriteLine(
            addresses == 5
                ? $"{Lines:N0} lines take {share:F2} times the file's size."
                : throw new InvalidOperationException("An answer is wrong.")
        );
    }

    [GlobalCleanup]
    public void Dispose()
    {
        _resolver?.Dispose();
        _resolver = null;
        GC.SuppressFinalize(this);
    }

    [Benchmark]
    public int Hostwalk() => Micro.Count(_resolver!.ResolveAsync(LastName));
}
