namespace Hostwalk.Testing;

/// <summary>The recorded cases that can be replayed in this process. Those of NSS modules need a real host.</summary>
internal static class RecordedCases
{
    public static ILookup<string, Case> ByFile { get; } =
        Directory
            .GetFiles(Path.Join(Repository.Root, "tests/conformance"), "*.jsonl")
            .Where(path => !path.EndsWith("nss-modules.jsonl", StringComparison.Ordinal))
            .SelectMany(path => Case.Read(path).Select(each => (File: Path.GetFileNameWithoutExtension(path), Case: each)))
            .ToLookup(entry => entry.File, entry => entry.Case);

    public static ParallelOptions SideBySide => new() { MaxDegreeOfParallelism = 24 };

    /// <summary>Runs the command on the host that a case describes, and also gives the names that it asked.</summary>
    public static async Task<(Ending Ending, string[] Asked)> RunAsync(Case each, string[] arguments)
    {
        var host = new TestHost(resolvConf: null)
        {
            HostName = each.HostName,
            Time = TimeProvider.System,
            Network = { Kind = each.Network },
        };
        each.FileBytes().ToList().ForEach(file => host.Write(file.Key, file.Value));
        each.Env.ToList().ForEach(variable => host.Variables[variable.Key] = variable.Value);
        each.Zone.ToList().ForEach(entry => host.Zone[entry.Key] = entry.Value);
        each.Servers.ToList().ForEach(server => host.Faults[server.Key] = server.Value);
        var ending = await host.RunAsync(arguments);
        await Task.Factory.StartNew(host.Dispose, TaskCreationOptions.LongRunning);
        return (ending, host.Servers.Asked);
    }
}
