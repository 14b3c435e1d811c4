using System.Diagnostics;
using System.Diagnostics.Metrics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Hostwalk.SystemTests.Processes;

/// <summary>
/// Trouble inside the process: its pool, its callbacks and its system calls. Each test has a process of its own.
/// </summary>
public sealed class ProcessTroubleTests : IDisposable
{
    private const string Both = "2001:db8:1::1 198.51.100.1";

    private readonly TestHost _host = new TestHost("nameserver 127.0.0.2\nsearch none.test example\n")
    {
        Time = TimeProvider.System,
    }.With("*.example", Both.Split(' '));

    public void Dispose() => _host.Dispose();

    [Fact]
    public Task Blocking_calls_finish_while_every_pool_thread_is_busy() =>
        Isolated.InOwnProcessAsync(() =>
        {
            _host.Zone["big.example"] = ZoneEntry.Of(Both.Split(' ')) with { Fault = "truncate" };
            var resolvers = new[] { _host.Resolver(), _host.Resolver(options => options.ParallelSearch = true) };
            var release = _host.Hold();
            var shared = resolvers[0].ResolveAsync("shared").AsTask();
            using var gate = new ManualResetEventSlim();
            ThreadPool.SetMinThreads(1, 1);
            Assert.True(ThreadPool.SetMaxThreads(Environment.ProcessorCount, Environment.ProcessorCount));
            for (var i = 0; i < 4 * Environment.ProcessorCount; i++)
            {
                ThreadPool.QueueUserWorkItem(_ => gate.Wait());
            }

            var answers = new List<string>();
            var asking = new Thread(() =>
            {
                release();
                answers.AddRange(
                    from resolver in resolvers
                    from name in (string[])["shared", "db", "big"]
                    select resolver.Resolve(name).Text()
                );
                answers.Add(string.Join(' ', resolvers[0].GetHostAddresses("web").AsEnumerable()));
            });
            asking.Start();
            var hasEnded = asking.Join(Patience);
            var wasPoolBusy = !shared.IsCompleted;
            gate.Set();
            Assert.Equal((true, true), (hasEnded, wasPoolBusy));
            Assert.Equal(Enumerable.Repeat(Both, 7), answers);
            return shared;
        });

    [Fact]
    public Task Callbacks_run_on_the_pool_and_cost_no_lookup_when_they_throw() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            var calls = new System.Collections.Concurrent.ConcurrentDictionary<string, bool>();
            void Break(string kind)
            {
                calls[$"{kind} {Thread.CurrentThread.Name?.StartsWith("Hostwalk", StringComparison.Ordinal) == true}"] = true;
                throw new PlantedException("It is broken.");
            }

            using var meters = new MeterListener
            {
                InstrumentPublished = (instrument, listener) => listener.EnableMeasurementEvents(instrument),
            };
            meters.SetMeasurementEventCallback<long>((instrument, _, _, _) => BreakIfOurs(instrument));
            meters.SetMeasurementEventCallback<double>((instrument, _, _, _) => BreakIfOurs(instrument));
            void BreakIfOurs(Instrument instrument) =>
                (instrument.Meter.Name == "Hostwalk" ? (Action<string>)Break : null)?.Invoke(instrument.Name);
            meters.Start();
            using var activities = new ActivityListener
            {
                ShouldListenTo = source => source.Name == "Hostwalk",
                Sample = (ref _) => ActivitySamplingResult.AllData,
                ActivityStopped = _ => Break("activity"),
            };
            ActivitySource.AddActivityListener(activities);
            var resolver = _host.Resolver();
            resolver.Resolved += (_, _) => Break("first handler");
            resolver.Resolved += (_, _) => Break("second handler");
            resolver.ConfigurationChanged += (_, _) => Break("reload");

            Assert.Equal(
                [Both, Both, Both],
                [await resolver.AskAsync("db"), await resolver.AskAsync("db"), resolver.Resolve("web").Text()]
            );
            _host.Write("hosts", "192.0.2.9 added\n");
            await UntilAsync(() => calls.Count == 7);
            Assert.Equal(("192.0.2.9", null), (await resolver.AskAsync("added"), Activity.Current));
            Assert.All(calls.Keys, call => Assert.EndsWith("False", call));
        });

    [Fact]
    public Task A_disposed_or_forgotten_resolver_leaves_no_thread_or_descriptor() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            _host.Machine = _host.Machine with { Network = new() };
            _host.Zone["big.example"] = ZoneEntry.Of(Both.Split(' ')) with { Fault = "truncate" };
            var before = Sockets();
            foreach (var isDisposed in new[] { true, false })
            {
                Use(isDisposed);
                await UntilAsync(() =>
                {
                    GC.Collect();
                    return OwnThreads() == 0 && Sockets() == before;
                });
            }
        });

    [Fact]
    public Task An_idle_resolver_has_no_socket_and_no_thread_but_the_one_that_looks_at_its_files() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            var resolver = _host.Resolver();
            await resolver.AskAsync("db");
            await UntilAsync(() => OwnThreads() == 1 && _host.Network.OpenSockets == 0);
            Assert.Equal(Both, await resolver.AskAsync("web"));
        });

    [Fact]
    public Task Where_a_sandbox_forbids_the_batched_calls_plain_ones_are_used() =>
        Isolated.InOwnProcessAsync(async () =>
        {
            var isArm = RuntimeInformation.ProcessArchitecture == Architecture.Arm64;
            Forbid(isArm ? 243 : 299, error: 13, isArm);
            Forbid(isArm ? 269 : 307, error: 38, isArm);
            var resolver = _host.Resolver();
            Assert.All(
                await Task.WhenAll(Numbered(100, "example").Select(name => resolver.AskAsync(name))),
                answer => Assert.Equal(Both, answer)
            );
        });

    [Fact]
    public Task Where_the_runtime_has_IPv6_switched_off_only_IPv4_is_given() =>
        Isolated.InOwnProcessAsync(
            async () =>
            {
                using var backend = new Backend("127.0.1.1");
                var resolver = _host.With("db.example", "::1", "127.0.1.1").Resolver();
                Assert.Equal([IPAddress.Parse("127.0.1.1")], await resolver.GetHostAddressesAsync("db"));
                Assert.Empty(resolver.GetHostAddresses("db", AddressFamily.InterNetworkV6));
                Assert.Equal("127.0.1.1", await resolver.ReachAsync("db", backend.Port));
                Assert.DoesNotContain(_host.Servers.Log, inquiry => inquiry.Type == "AAAA");
            },
            [new("DOTNET_SYSTEM_NET_DISABLEIPV6", "1")]
        );

    // A thread may end, or a descriptor close, between the listing and the reading.
    private static string UnlessGone(Func<string> read)
    {
        try
        {
            return read();
        }
        catch (IOException)
        {
            return null;
        }
    }

    private static int OwnThreads() =>
        Directory
            .GetDirectories("/proc/self/task")
            .Count(task =>
                UnlessGone(() => File.ReadAllText($"{task}/comm")) is ['H', 'o', 's', 't', 'w', 'a', 'l', 'k', ' ', ..]
            );

    private static int Sockets() =>
        Directory
            .GetFiles("/proc/self/fd")
            .Count(file => UnlessGone(() => new FileInfo(file).LinkTarget)?.Contains("socket") == true);

    // A seccomp filter for all threads: load the call's number, and fail that one.
    private static void Forbid(int call, uint error, bool isArm)
    {
        ulong[] filter =
        [
            0x20,
            0x0100_0015 | ((ulong)call << 32),
            0x06 | ((0x0005_0000UL | error) << 32),
            0x06 | (0x7FFF_0000UL << 32),
        ];
        nint[] program = [filter.Length, GCHandle.Alloc(filter, GCHandleType.Pinned).AddrOfPinnedObject()];
        Assert.Equal(0, SetProcessFlag(38, 1, 0, 0, 0));
        Assert.Equal(0, Call(isArm ? 277 : 317, 1, 1, program));
    }

    [DllImport("libc", EntryPoint = "prctl")]
    private static extern int SetProcessFlag(int option, nint second, nint third, nint fourth, nint fifth);

    [DllImport("libc", EntryPoint = "syscall")]
    private static extern nint Call(nint number, nint operation, nint flags, nint[] program);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Use(bool isDisposed)
    {
        var options = new ResolverOptions { Servers = [$"127.0.0.2:{_host.Servers.Port}"] };
        _host.Adjust(options);
        var resolver = new HostResolver(options);
        Assert.Equal(2, resolver.Resolve("big").Addresses.Count);
        Assert.Equal(2, OwnThreads());
        (isDisposed ? resolver : null)?.Dispose();
    }
}
