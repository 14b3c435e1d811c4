using System.Text.Json;
using Hostwalk.Cli.Output;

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


    public static ValueTask<Resolution> AskAsync(HostResolver resolver, Case each) =>
        each.Family switch
        {
            "inet" => resolver.ResolveAsync(each.Name, AddressFamily.InterNetwork),
            "inet6" => resolver.ResolveAsync(each.Name, AddressFamily.InterNetworkV6),
            "reverse" => resolver.ReverseAsync(each.Name),
            "txt" => resolver.ResolveRecordsAsync(each.Name, DnsRecordType.Txt),
            _ => resolver.ResolveAsync(each.Name),
        };

    public static Outcome OutcomeOf(Resolution resolution, string[] asked)
    {
        var printed = new
        {
            Status = Words.Of(resolution.Status),
            Addresses = resolution.Addresses.Select(address => $"{address}"),
            resolution.CanonicalName,
        };
        return Outcome.Of(JsonSerializer.Serialize(printed), asked, index => index == FakeNetwork.Eth0 ? "eth0" : "lo");
    }
}
