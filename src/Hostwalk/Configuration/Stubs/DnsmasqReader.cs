using System.Globalization;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Finds the running dnsmasq that listens at a loopback address, and reads its servers. See dnsmasq(8).</summary>
internal static class DnsmasqReader
{
    private const int MostIncludes = 3;
    private const string DefaultServers = "#";

    private static readonly Dictionary<string, string> ShortOptions = new()
    {
        ["-a"] = "listen-address",
        ["-A"] = "address",
        ["-C"] = "conf-file",
        ["-i"] = "interface",
        ["-I"] = "except-interface",
        ["-p"] = "port",
        ["-r"] = "resolv-file",
        ["-S"] = "server",
        ["-7"] = "conf-dir",
    };

    private static readonly Dictionary<string, string> ShortFlags = new() { ["-D"] = "domain-needed", ["-R"] = "no-resolv" };

    /// <summary>Null if no such process can be seen.</summary>
    public static Stub? Read(Machine machine, ServerAddress server)
    {
        var root = machine.Root;
        var ownNetwork = FileRoot.System.LinkTarget($"/proc/{machine.Process?.Id ?? Environment.ProcessId}/ns/net");
        var running =
            from id in root.Names("/proc") ?? []
            where char.IsAsciiDigit(id[0]) && root.KernelText($"/proc/{id}/comm") == "dnsmasq\n"
            where (root.LinkTarget($"/proc/{id}/ns/net") ?? ownNetwork) == ownNetwork
            let words = root.KernelText($"/proc/{id}/cmdline").Split('\0')
            let options = WithFiles(root, [.. FromWords(words, Origin.File($"/proc/{id}/cmdline"))])
            where ListensAt(options, server)
            select ToStub(root, options, server);
        return running.FirstOrDefault();
    }

    private static IEnumerable<Assignment> FromWords(string[] words, Origin origin)
    {
        foreach (var (index, word) in words.Index())
        {
            var next = words.ElementAtOrDefault(index + 1) ?? "";
            if (word is ['-', '-', .. var option])
            {
                yield return Assignment.Parse(ShortOptions.ContainsValue(option) ? $"{option}={next}" : option, origin);
            }
            else if (word.Length >= 2 && ShortOptions.TryGetValue(word[..2], out var key))
            {
                yield return new(key, word.Length > 2 ? word[2..] : next, origin);
            }
            else if (ShortFlags.TryGetValue(word, out var flag))
            {
                yield return new(flag, "", origin);
            }
        }
    }

    private static Assignment[] WithFiles(FileRoot root, Assignment[] given)
    {
        var usual = new Assignment("conf-file", "/etc/dnsmasq.conf", Origin.Default);
        return [.. WithIncludes(root, Values(given, usual.Key).Any() ? given : [usual, .. given], MostIncludes)];
    }

    private static IEnumerable<Assignment> WithIncludes(FileRoot root, IEnumerable<Assignment> options, int depth) =>
        from option in options
        let included = depth == 0 ? [] : PathsIn(root, option).SelectMany(path => KeyValueFile.Read(root, path))
        from each in WithIncludes(root, included, depth - 1).Prepend(option)
        select each;

    // After a folder come the endings to leave out, or with a star the only ones to take.
    private static IEnumerable<string> PathsIn(FileRoot root, Assignment option)
    {
        if (option.Key != "conf-dir")
        {
            return option.Key is "conf-file" or "servers-file" ? [option.Value] : [];
        }

        var parts = option.Value.Split(',');
        var isWanted = parts[1..].ToLookup(ending => ending.StartsWith('*'), ending => ending.TrimStart('*'));
        return from name in root.Names(parts[0]) ?? []
               where name[0] != '.' && name[^1] != '~' && !isWanted[false].Any(name.EndsWith)
               where isWanted[true].DefaultIfEmpty("").Any(name.EndsWith)
               select $"{parts[0]}/{name}";
    }

    // Naming an interface adds loopback by itself, and naming an address does not.
    private static bool ListensAt(Assignment[] options, ServerAddress server)
    {
        var addresses = Values(options, "listen-address").ToArray();
        var takesLoopback =
            !Values(options, "except-interface").Contains("lo") && (addresses is [] || Values(options, "interface").Any());
        var port = Values(options, "port").LastOrDefault($"{Addresses.DnsPort}");
        return port == $"{server.Port ?? Addresses.DnsPort}"
            && (takesLoopback || addresses.Contains($"{server.Address.Address}"));
    }

    private static Stub ToStub(FileRoot root, Assignment[] options, ServerAddress own)
    {
        var files = Values(options, "no-resolv").Any() ? [] : Values(options, "resolv-file").DefaultIfEmpty("/etc/resolv.conf");
        var fromFiles = files
            .SelectMany(path => KeyValueFile.NameServers(root, path))
            .Select(line => new Assignment("server", line.Value, line.Origin));

        var rules = options.Concat(fromFiles).Select(ToRule).OfType<Rule>().ToArray();
        string[] excepted = [.. rules.Where(rule => rule.Target == DefaultServers).SelectMany(rule => rule.Domains)];
        var upstreams =
            from rule in rules
            let server = ToServer(rule.Target, rule.Origin)
            where server is not null && $"{server}" != $"{own}"
            select new Upstream(server, rule.IsDefault ? excepted : rule.Domains, rule.IsDefault);
        var stub = new Stub(StubKind.Dnsmasq, [.. upstreams])
        {
            LocalDomains = [.. rules.Where(rule => rule.Target == "").SelectMany(rule => rule.Domains)],
            WithholdsSingleLabels = Values(options, "domain-needed").Any(),
        };
        return Unseen(root, options, rules, files) is { } unseen
            ? stub.WithoutProbes("the name may belong to another") with
            {
                Unseen = unseen,
            }
            : stub;
    }

    private static string? Unseen(FileRoot root, Assignment[] options, Rule[] rules, IEnumerable<string> resolvFiles)
    {
        // NetworkManager sets servers and their domains that way.
        if (Values(options, "enable-dbus").Any())
        {
            return "The servers that it is given over D-Bus cannot be seen.";
        }

        if (Values(options, "conf-script").Any())
        {
            return "The settings that its conf-script prints cannot be seen.";
        }

        if (Array.Find(rules, rule => rule.Domains.Any(domain => domain.Contains('*'))) is { } pattern)
        {
            return $"Its rule at {pattern.Origin} has a pattern, which Hostwalk does not follow.";
        }

        var paths = options.SelectMany(option => PathsIn(root, option)).Concat(resolvFiles);
        var unread = paths.FirstOrDefault(path => root.Stamp(path).Size > 0 && root.ShortLines(path) is []);
        return unread is null ? null : $"Its file {unread} could not be read.";
    }

    // Each is [/DOMAIN/...][ADDRESS[#PORT]][@SOURCE], or NETWORK,ADDRESS[#PORT] for a reverse zone.
    private static Rule? ToRule(Assignment option)
    {
        if (option.Key == "rev-server" && option.Value.Split(',') is [var network, var server])
        {
            return new(ReverseZones(network), IsDefault: false, server.Split('@')[0], option.Origin);
        }

        if (option.Key is not ("server" or "local" or "address"))
        {
            return null;
        }

        var parts = option.Value.Split('/');
        string[] domains = [.. parts[..^1].Where(domain => domain != "").Select(Upstream.ToDomain)];
        var target = option.Key == "address" ? "" : parts[^1].Split('@')[0];
        return new(domains, IsDefault: parts is [_] || domains is ["#"], target, option.Origin);
    }

    // A prefix that ends within a label covers several zones.
    private static string[] ReverseZones(string text)
    {
        if (!IPNetwork.TryParse(text, out var network) || network.PrefixLength == 0)
        {
            return [];
        }

        var bytes = network.BaseAddress.GetAddressBytes();
        var (bits, format, suffix) = bytes.Length == 4 ? (8, "d", "in-addr.arpa") : (4, "x", "ip6.arpa");
        var digits = bytes.SelectMany(each => bits == 8 ? [each] : new[] { each / 16, each % 16 }).ToArray();
        var last = (network.PrefixLength - 1) / bits;
        string Label(int digit) => digit.ToString(format, CultureInfo.InvariantCulture);
        var parent = string.Join('.', digits.Take(last).Reverse().Select(Label).Append(suffix));
        var count = 1 << (((last + 1) * bits) - network.PrefixLength);
        return [.. Enumerable.Range(digits[last], count).Select(digit => $"{Label(digit)}.{parent}")];
    }

    private static ServerAddress? ToServer(string text, Origin origin)
    {
        var parts = text.Split('#');
        int? port = ushort.TryParse(parts.ElementAtOrDefault(1), out var number) ? number : null;
        return NumericAddress.Parse(parts[0], AddressSyntax.Zones) is { } address ? new(address, port, origin) : null;
    }

    private static IEnumerable<string> Values(Assignment[] options, string key) =>
        options.Where(option => option.Key == key).SelectMany(option => option.Value.Split(','));

    // Without a target, dnsmasq keeps the domains to itself.
    private sealed record Rule(string[] Domains, bool IsDefault, string Target, Origin Origin);
}
