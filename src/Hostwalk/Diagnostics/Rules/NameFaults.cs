using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>Names that fail for what they are.</summary>
internal static class NameFaults
{
    private const string UsualCluster = "cluster.local";
    private const string Services = "svc.";

    private static readonly Dictionary<string, string> Engines = new(StringComparer.OrdinalIgnoreCase)
    {
        ["host.docker.internal"] = "Docker Desktop",
        ["gateway.docker.internal"] = "Docker Desktop",
        ["kubernetes.docker.internal"] = "Docker Desktop",
        ["docker.for.mac.localhost"] = "an old Docker for Mac",
        ["docker.for.mac.host.internal"] = "an old Docker for Mac",
        ["docker.for.win.localhost"] = "an old Docker for Windows",
        ["docker.for.win.host.internal"] = "an old Docker for Windows",
        ["host.containers.internal"] = "Podman",
        ["host.minikube.internal"] = "minikube",
        ["host.k3d.internal"] = "k3d",
        ["host.lima.internal"] = "Lima",
    };

    public static IEnumerable<Finding?> Of(Evidence evidence)
    {
        var isUnknown = evidence.IsForAddresses && !evidence.IsFound && !evidence.IsListed;
        return isUnknown ? [Localhost(evidence), OwnName(evidence), ClusterDomain(evidence), EngineName(evidence)] : [];
    }

    public static Finding? NotAName(Evidence evidence)
    {
        var text = evidence.Resolution.Name;
        if (evidence.IsFound || NameMistake.In(text) is not { } mistake)
        {
            return null;
        }

        return Finding.Warning(
            mistake.Code,
            Origin.Input,
            $"\"{text}\" {mistake.Description}.",
            "A resolver takes a host name alone.",
            $"Write \"{mistake.Host}\"."
        );
    }

    public static bool IsOwnName(Evidence evidence)
    {
        var own = evidence.Snapshot.HostName.Value;
        return new[] { own, own.Split('.')[0] }.Contains(evidence.BareName, StringComparer.OrdinalIgnoreCase);
    }

    public static bool IsEngineName(string name) => Engines.ContainsKey(name);

    private static Finding? Localhost(Evidence evidence) =>
        evidence.BareName.Equals(LocalhostCheck.Name, StringComparison.OrdinalIgnoreCase) && evidence.HasAsked(SourceRule.Files)
            ? LocalhostCheck.Missing(evidence.Snapshot)
            : null;

    private static Finding? OwnName(Evidence evidence)
    {
        if (!IsOwnName(evidence) || !evidence.Snapshot.Sources.Has(SourceRule.Files))
        {
            return null;
        }

        return Finding.Warning(
            FindingCodes.OwnNameUnknown,
            evidence.Snapshot.HostsOrigin,
            $"{evidence.Name} is this machine's own name, and no source gave an address for it.",
            "Programs that look it up, such as sudo and Java, complain, wait or fail.",
            evidence.HasAsked(SourceRule.Files)
                ? $"Add a line for it to {evidence.Snapshot.HostsOrigin}."
                : $"Add a line for it to {evidence.Snapshot.HostsOrigin}, "
                    + $"and put files first at {evidence.Snapshot.Sources.Origin}.",
            $"{(evidence.Request.Family == AddressFamily.InterNetworkV6 ? "::1" : "127.0.1.1")} {evidence.Name}"
        );
    }

    private static Finding? ClusterDomain(Evidence evidence)
    {
        var search = evidence.Snapshot.Dns.Search;
        var clusters = StubFinder.ClustersIn(search);
        var isMeant = evidence.IsDenied && NameSyntax.IsAtOrUnder(evidence.Name, Services + UsualCluster);
        if (!isMeant || clusters.Contains(UsualCluster, StringComparer.OrdinalIgnoreCase))
        {
            return null;
        }

        if (clusters is [])
        {
            return Finding.Warning(
                FindingCodes.ClusterDomain,
                search.Origin,
                $"The name is that of a Kubernetes service in {UsualCluster}, but the search list shows no cluster domain.",
                "Only the cluster's own DNS knows such names, and these are not a pod's usual settings.",
                "Run inside the cluster with dnsPolicy ClusterFirst, or ClusterFirstWithHostNet for a pod on the host's network."
            );
        }

        return Finding.Warning(
            FindingCodes.ClusterDomain,
            search.Origin,
            $"The name is under {UsualCluster}, but the search list shows the cluster domain {clusters[0]}.",
            "This cluster's services have their names under that.",
            $"Write \"{evidence.BareName[..^UsualCluster.Length]}{clusters[0]}\", or leave the cluster domain out."
        );
    }

    private static Finding? EngineName(Evidence evidence) =>
        Engines.GetValueOrDefault(evidence.BareName) is { } engine
            ? Finding.Warning(
                FindingCodes.EngineName,
                Origin.Input,
                $"{evidence.Name} is a name that {engine} makes up for its own containers.",
                "Elsewhere, as under Docker on Linux, it exists only on request.",
                $"Start the container with --add-host {evidence.BareName}:host-gateway, or put that under extra_hosts in Compose."
            )
            : null;
}
