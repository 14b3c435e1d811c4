namespace Hostwalk.Tests.Simulation;

/// <summary>Diagnoses a made-up host in the simulation, where a timeout takes no time and a slow machine causes none.</summary>
internal static class SimulatedDiagnosis
{
    /// <summary>The findings of a look-up, whose probes must keep to the listed servers.</summary>
    public static IReadOnlyList<Finding> Diagnose(
        this TestHost host,
        string name,
        AddressFamily family = default,
        ResolverProfile profile = default
    )
    {
        using var simulated = host.Simulate(options => options.Profile = profile);
        var explanation = simulated.Await(simulated.Resolver.ExplainAsync(name, family));
        var listed = simulated
            .Resolver.Configuration.Settings.Where(setting => setting.Name == "nameserver")
            .Select(setting => setting.Value);
        Assert.All(host.Servers.Log, inquiry => Assert.Contains($"{inquiry.Server}", listed));
        return explanation.Findings;
    }

    /// <summary>The host's files, variables and scripted servers, with the simulation's clock, sockets and pool.</summary>
    /// <param name="host">Its servers must reply at once, or not at all.</param>
    /// <param name="configure">Sets other options.</param>
    /// <param name="delayOf">How long the reply to a query takes.</param>
    public static SimulatedHost Simulate(
        this TestHost host,
        Action<ResolverOptions> configure = null,
        Func<Inquiry, TimeSpan> delayOf = null
    )
    {
        (byte[], TimeSpan) Serve(Inquiry inquiry)
        {
            byte[] reply = null;
            inquiry.Sink = message => reply = message;
            host.Servers.Take(inquiry);
            return (reply, delayOf?.Invoke(inquiry) ?? TimeSpan.Zero);
        }

        var simulated = new SimulatedHost(new(1), null, Serve, options =>
        {
            options.Profile = ResolverProfile.Auto;
            options.Machine = host.Machine with { Network = options.Machine.Network, Pool = options.Machine.Pool };
            configure?.Invoke(options);
        });
        simulated.Network.Host = host.Network;
        simulated.Network.Faults = new() { Latency = Seconds(0.001), IsClosed = host.Network.IsClosed };
        return simulated;
    }
}
