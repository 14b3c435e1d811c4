namespace Hostwalk.Tests.Simulation;

/// <summary>A real resolver in a <see cref="Simulation.World"/>. Only its files are real too.</summary>
internal sealed class SimulatedHost : IDisposable
{
    private readonly TemporaryRoot _root;
    private readonly SynchronizationContext _testsContext = SynchronizationContext.Current;
    private readonly ResolverOptions _options;
    private HostResolver _resolver;

    /// <param name="world">Its time and chance.</param>
    /// <param name="resolvConf">Null for no files of its own; the options must then give a root.</param>
    /// <param name="serve">Its name servers.</param>
    /// <param name="configure">Sets other options.</param>
    public SimulatedHost(World world, string resolvConf, Serve serve, Action<ResolverOptions> configure = null)
    {
        // With a context, continuations would leave this thread.
        SynchronizationContext.SetSynchronizationContext(null);
        World = world;
        Network = new(world, inquiry => Log(inquiry, serve)) { IsPrompt = world.Chance(0.8) };
        if (resolvConf is not null)
        {
            _root = new();
            Write("resolv.conf", resolvConf);
        }

        _options = new ResolverOptions
        {
            Profile = ResolverProfile.Glibc,
            TimeProvider = world,
            Machine = new()
            {
                Root = _root is null ? null : new(_root.Folder),
                Network = Network,
                Variable = _ => null,
                HostName = () => "monet",
                LoadsModules = false,
                Pool = work => world.OnPool(TimeSpan.Zero, work.Execute),
            },
        };
        configure?.Invoke(_options);
        _resolver = resolvConf is null ? null : new(_options);
    }

    public World World { get; }

    public SimulatedNetwork Network { get; }

    /// <summary>Without a resolv.conf it is made on first use, so that its network can be set up first.</summary>
    public HostResolver Resolver => _resolver ??= new(_options);

    public List<Inquiry> Queries { get; } = [];

    public static byte[] Found(Inquiry inquiry, string four, int timeToLive = 300) =>
        inquiry.Type == "A" ? inquiry.Reply(Records.Address(null, four, timeToLive)) : Coded(inquiry, 0);

    public static byte[] Coded(Inquiry inquiry, int code) =>
        inquiry.Reply(Inquiry.Recursive | code, [], code is 0 or 3 ? [Records.Soa()] : []);

    public void Write(string name, string text) => _root.Write(name, Encoding.UTF8.GetBytes(text));

    /// <summary>Runs the world until a look-up has ended.</summary>
    public T Await<T>(ValueTask<T> asking) => Await(asking.AsTask());

    /// <inheritdoc cref="Await{T}(ValueTask{T})"/>
    public T Await<T>(Task<T> task)
    {
        World.RunUntil(() => task.IsCompleted, TimeSpan.FromHours(1));
        Assert.True(task.IsCompleted, "The look-up never ended.");
        return task.Result;
    }

    /// <summary>Asks for the names at once, and runs the world until they are answered.</summary>
    public (string[] Answers, double Seconds) Ask(params string[] names)
    {
        var start = World.Now;
        var asked = Array.ConvertAll(names, name => Resolver.ResolveAsync(name).AsTask());
        World.RunUntil(() => Array.TrueForAll(asked, task => task.IsCompleted), TimeSpan.FromHours(1));
        return (
            Array.ConvertAll(asked, task => task.IsCompleted ? task.Result.Text() : "hung"),
            (World.Now - start).TotalSeconds
        );
    }

    public void Dispose()
    {
        Resolver.Dispose();
        _root?.Dispose();
        SynchronizationContext.SetSynchronizationContext(_testsContext);
    }

    private (byte[], TimeSpan) Log(Inquiry inquiry, Serve serve)
    {
        Queries.Add(inquiry);
        return serve(inquiry);
    }
}
