using System.Net.Sockets;
using Hostwalk.Configuration;
using Hostwalk.Resolving;

namespace Hostwalk.Cli.Running;

/// <summary>
/// The hosts file that a run mounts over /etc/hosts for a program that loads no module, such as a static or a Go one. Only that
/// program and its children see the mount.
/// </summary>
internal static class HostsFile
{
    private const string CachingDaemon = "/var/run/nscd/socket";

    /// <summary>The upper lines, and then the lower ones without the names that those have.</summary>
    public static IEnumerable<string> Overlay(IEnumerable<string> upper, IEnumerable<string> lower)
    {
        var taken = upper.SelectMany(line => line.Split(' ')[1..]).ToHashSet(StringComparer.OrdinalIgnoreCase);
        var rest =
            from line in lower
            let words = line.Split(' ')
            let names = words[1..].Where(name => !taken.Contains(name)).ToArray()
            where names is not []
            select $"{words[0]} {string.Join(' ', names)}";
        return upper.Concat(rest);
    }

    /// <summary>
    /// Whether a hosts file can say all that the options do, and would be the first thing that a resolver reads.
    /// </summary>
    public static bool CanServe(ResolverState state, AddressFamily family) =>
        family == AddressFamily.Unspecified
        && state.Options.ChangingAnswers() is [{ Name: nameof(ResolverOptions.HostEntries) }]
        && !state.Options.HostEntries.Any(entry => entry.Contains(HostEntry.Wildcard, StringComparison.Ordinal))
        && Array.Find(state.Snapshot.Sources.Rules, rule => rule.Name != SourceRule.OwnNames)?.Name == SourceRule.Files
        && !File.Exists(CachingDaemon);

    public static string TextFor(ResolverState state)
    {
        var system = (state.Snapshot.Hosts?.Lines() ?? []).Select(line => $"{line.AddressText} {string.Join(' ', line.Names)}");
        return string.Concat(Overlay(state.Options.HostEntries, system).Select(line => $"{line}\n"));
    }
}
