using System.Text.RegularExpressions;

namespace Hostwalk.Tests.Docs;

/// <summary>Runs the commands in a page's console blocks on the example pod, and gives the page with their real output.</summary>
internal static partial class Transcripts
{
    public static async Task<string> RefreshAsync(string page, bool onRealClock)
    {
        foreach (var block in Blocks().Matches(page).Reverse().Select(match => match.Groups[1]))
        {
            var fresh = new StringBuilder();
            foreach (var line in block.Value.Split('\n').Where(line => line.StartsWith("$ hostwalk ", StringComparison.Ordinal)))
            {
                // A timeout needs a clock that moves.
                using var host = Pod(onRealClock || line.Contains("--timeout"));
                var arguments = line.Split(' ')[2..];
                if (onRealClock)
                {
                    // So that the times shown leave out compiling.
                    await host.RunAsync(arguments);
                }

                var ending = await host.RunAsync(arguments);
                fresh.Append(line).Append('\n').Append(ending.Output).Append(ending.Error);
            }

            page = $"{page[..block.Index]}{fresh}{page[(block.Index + block.Length)..]}";
        }

        return page;
    }

    /// <summary>The text without what changes from run to run.</summary>
    public static string Steady(string text) => Changing().Replace(text, "*");

    private static TestHost Pod(bool onRealClock)
    {
        var host = new TestHost(resolvConf: null) { HostName = "web-0" }
            .With("db.shop.svc.cluster.local", "10.96.14.3")
            .With("shop.svc.cluster.local")
            .With("*.home.example", "198.51.100.66")
            .With("api.example.com", "203.0.113.10")
            .With("edge.example.net", "203.0.113.20", "2001:db8:a::20");
        host.Zone["www.example.org"] = new() { Cname = "edge.example.net" };
        host.Zone["legacy.example.net"] = ZoneEntry.Of("203.0.113.30") with { FaultAaaa = "drop" };
        host.Zone["_ldap._tcp.shop.svc.cluster.local"] = new()
        {
            Others = [(33, Records.Srv(10, 60, 389, "db.shop.svc.cluster.local"))],
        };
        host.Faults["127.0.0.4"] = "nxdomain";
        host.Time = onRealClock ? TimeProvider.System : host.Clock;
        Array.ForEach(
            Directory.GetFiles("examples/pod/etc"),
            file => host.Write(Path.GetFileName(file), File.ReadAllBytes(file))
        );
        return host;
    }

    [GeneratedRegex("^```console\n(.*?)^```", RegexOptions.Singleline | RegexOptions.Multiline)]
    private static partial Regex Blocks();

    [GeneratedRegex(@"[\d.]+ m?s\b(, \d+ resent)?|(?<=""milliseconds"": )[\d.]+|(?<=hostwalk-probe-)\w+")]
    private static partial Regex Changing();
}
