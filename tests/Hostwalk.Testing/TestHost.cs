using System.Collections.Concurrent;
using Hostwalk.Cli;
using Hostwalk.Cli.Output;
using Hostwalk.Host;
using Microsoft.Extensions.Time.Testing;

namespace Hostwalk.Testing;

/// <summary>A made-up host inside this process: its own files, variables, clock and scripted name servers.</summary>
internal sealed class TestHost : IDisposable
{
    private readonly TemporaryRoot _root = new();
    private readonly List<HostResolver> _resolvers = [];

    public TestHost(string resolvConf = "nameserver 127.0.0.2\noptions attempts:1\n")
    {
        Script = new(Zone, Faults);
        Servers = new(Script.Respond, FakeNetwork.Listening);
        Network = new(Servers.Port, Faults);
        Time = Clock;
        Machine = new()
        {
            Root = new(Folder, showsFolder: false),
            Network = Network,
            Variable = name => Variables.GetValueOrDefault(name),
            HostName = () => HostName,
            LoadsModules = false,
        };
        if (resolvConf is not null)
        {
            Write("resolv.conf", resolvConf);
            Write("hosts", "127.0.0.1 localhost\n");
        }
    }

    public string Folder => _root.Folder;

    public string HostName { get; set; } = "monet";

    public Dictionary<string, string> Variables { get; } = [];

    public ConcurrentDictionary<string, ZoneEntry> Zone { get; } = [];

    public ConcurrentDictionary<string, string> Faults { get; } = [];

    public Zone Script { get; }

    public NameServers Servers { get; }

    public FakeNetwork Network { get; }

    public Machine Machine { get; set; }

    public FakeTimeProvider Clock { get; } = new();

    /// <summary>The clock that resolvers get; by default the one that stands still until a test moves it.</summary>
    public TimeProvider Time { get; set; }

    public int Queries => Servers.Log.Length;

    public string PathOf(string name) => _root.PathOf(name);

    public string Write(string name, string text) => Write(name, Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes) => _root.Write(name, bytes);

    public void WriteUnderRoot(string path, string text)
    {
        var file = Path.Join(Folder, path);
        Directory.CreateDirectory(Path.GetDirectoryName(file));
        File.WriteAllText(file, text);
    }

    /// <summary>Makes the scripted server at 127.0.0.2 look like a dnsmasq with these settings.</summary>
    public void PoseAsDnsmasq(string settings)
    {
        Write("resolv.conf", "nameserver 127.0.0.2\noptions attempts:1\n");
        Write("dnsmasq.conf", settings);
        WriteUnderRoot("proc/7/comm", "dnsmasq\n");
        WriteUnderRoot("proc/7/cmdline", "dnsmasq\0--no-resolv\0--listen-address=127.0.0.2\0");
    }

    public TestHost With(string name, params string[] addresses)
    {
        Zone[name] = ZoneEntry.Of(addresses);
        return this;
    }

    public void Adjust(ResolverOptions options) => (options.Machine, options.TimeProvider) = (Machine, Time);

    public HostResolver Resolver(Action<ResolverOptions> configure = null)
    {
        var options = new ResolverOptions();
        Adjust(options);
        configure?.Invoke(options);
        _resolvers.Add(new(options));
        return _resolvers[^1];
    }

    /// <summary>Holds back every query until the returned action is called, which answers them and all later ones.</summary>
    public Action Hold()
    {
        var held = new List<Inquiry>();
        var gate = new Lock();
        Servers.Respond = inquiry =>
        {
            using var scope = gate.EnterScope();
            (held is null ? (Action<Inquiry>)Script.Respond : held.Add)(inquiry);
        };
        return () =>
        {
            using var scope = gate.EnterScope();
            held.ForEach(Script.Respond);
            held = null;
        };
    }

    /// <summary>Runs the command in this process.</summary>
    public Task<Ending> RunAsync(params string[] args) => RunAsync(args, Stream.Null);

    public async Task<Ending> RunAsync(string[] args, Stream input)
    {
        using var output = new MemoryStream();
        using var error = new StringWriter();
        using var terminal = new Terminal(output, () => error, () => input);
        var code = await new App(Adjust).RunAsync(args, terminal).WaitAsync(Patience);
        return new(code, Encoding.UTF8.GetString(output.ToArray()), error.ToString());
    }

    public void Dispose()
    {
        _resolvers.ForEach(resolver => resolver.Dispose());
        Servers.Dispose();
        _root.Dispose();
    }
}
