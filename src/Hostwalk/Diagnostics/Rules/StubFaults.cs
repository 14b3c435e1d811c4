using Hostwalk.Diagnostics.Probing;
using Hostwalk.Names;
using Hostwalk.Stubs;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>Follows a name through a stub, to the hop that failed.</summary>
internal static class StubFaults
{
    private const string NoVerdict = "DNS could not say whether the name exists.";

    /// <param name="server">Any server.</param>
    /// <param name="failed">The question whose failure has cost the look-up something, if one has.</param>
    public static Finding? Of(ServerRecord server, QueryStep? failed)
    {
        if (server.Stub is not { } stub)
        {
            return null;
        }

        var hidden = server
            .Endings.Reverse()
            .Select(ending => Hidden(server, stub, ending))
            .FirstOrDefault(finding => finding is not null);
        var isRunning = failed is not null && (failed.Outcome.IsReply() || server.HasReplied || server.RepliedTo(Purpose.Alive));
        if (hidden is not null || failed is null || failed.Outcome == QueryOutcome.Unreachable)
        {
            return hidden;
        }

        return Withheld(server, stub, failed)
            ?? UpstreamsFail(server, stub, failed)
            ?? (isRunning ? Unexplained(server, stub, failed) : null);
    }

    /// <summary>The upstreams that get a question, if every one of them lets a probe of it down.</summary>
    public static Upstream[] FailingUpstreams(ServerRecord server, QueryStep query)
    {
        var routed = server.Stub?.Route(query.Name) ?? [];
        return Array.TrueForAll(routed, upstream => ProbeOf(upstream, query, server)?.IsLetDown() == true) ? routed : [];
    }

    private static QueryStep? ProbeOf(Upstream upstream, QueryStep query, ServerRecord server) =>
        Array.Find(server.Evidence.AskedAt(upstream, query.Name), query.AsksAs);

    private static string Subject(ServerRecord server, Stub stub) => $"{server.Name}, which is {stub.Kind.Name},";

    private static Finding? Hidden(ServerRecord server, Stub stub, QueryStep ending)
    {
        var knowing = Array.Find(stub.Upstreams, upstream => ProbeOf(upstream, ending, server)?.Outcome == QueryOutcome.Answered);
        var isRouted = stub.Route(ending.Name).Contains(knowing);
        if (
            knowing is null
            || server.Evidence.IsFound
            || ending.Outcome == QueryOutcome.Answered
            || (isRouted && ending.IsLetDown())
        )
        {
            return null;
        }

        var answer = ProbeOf(knowing, ending, server)!;
        var known = answer.Contents().DefaultIfEmpty(answer.Aliases.LastOrDefault("an answer"));
        return Finding.Warning(
            FindingCodes.StubHidesDns,
            knowing.Server.Origin,
            $"{Subject(server, stub)} gives \"{ending.Description}\" for {ending.Name}, "
                + $"while its upstream {knowing} gives {string.Join(' ', known.Take(4))}.",
            stub.WhyWithheld(ending.Name)
                ?? (isRouted ? WhyDenied(server, stub, ending) : WhyElsewhere(stub, ending.Name, knowing)),
            isRouted
                ? $"Empty its cache, and give it only upstreams that agree. {stub.Kind.WhereToLook}"
                : WayToRoute(stub, ending.Name, knowing)
        );
    }

    private static string WhyDenied(ServerRecord server, Stub stub, QueryStep ending) =>
        Array.Find(stub.Route(ending.Name), upstream => ProbeOf(upstream, ending, server)?.IsDenial() == true) is { } denying
            ? $"It also sends the name to {denying}, whose denial is final."
            : "It sends the name there, so it may have kept an earlier denial, or may filter the answer.";

    private static string WhyElsewhere(Stub stub, string name, Upstream knowing)
    {
        var place = knowing.Link ?? $"{knowing}";
        return stub.RoutingDomainOf(name) is null
            ? $"{place} has no routing domain for the name, and is no default route."
            : $"The routing domain \"~.\" sends all names to {stub.Route(name)[0]}, and {place} has no longer one for this name.";
    }

    private static string WayToRoute(Stub stub, string name, Upstream knowing)
    {
        if (!name.Contains('.'))
        {
            return "Write the name with its domain, or put that domain on the search list.";
        }

        var domain = NameSyntax.ParentsOf(name).FirstOrDefault(name);
        return stub.Kind == StubKind.Dnsmasq
            ? $"Give it the line \"server=/{domain}/{knowing.Server.Address.Address}\"."
            : $"Add ~{domain} to the routing domains of {knowing.Link ?? "resolved.conf"}. "
                + "\"resolvectl domain\" shows and sets them.";
    }

    private static Finding? Withheld(ServerRecord server, Stub stub, QueryStep failed)
    {
        var opening = $"{Subject(server, stub)} gives \"{failed.Description}\" for {failed.Name}.";
        if (stub is { Upstreams: [], Unseen: null } && failed.Outcome.IsReply())
        {
            return Finding.Warning(
                FindingCodes.NoServer,
                server.Place,
                $"{opening} It has no upstream.",
                "It can answer only for this host's own names.",
                $"Give it a name server, by DHCP or in its settings. {stub.Kind.WhereToLook}"
            );
        }

        // That is how it is meant to work, and no upstream knows better.
        var isByDesign = stub.Kind == StubKind.Resolved && failed.Outcome.IsReply();
        return isByDesign && stub.WhyWithheld(failed.Name) is { } rule
            ? Finding.Note(
                FindingCodes.ServerFailing,
                server.Place,
                opening,
                rule,
                "If the name is in DNS, write it with its domain."
            )
            : null;
    }

    private static Finding? UpstreamsFail(ServerRecord server, Stub stub, QueryStep failed)
    {
        if (FailingUpstreams(server, failed) is not [var first, ..] failing)
        {
            return null;
        }

        var outcomes = failing.Select(upstream => $"{upstream} ({ProbeOf(upstream, failed, server)!.Description})");
        return Finding.Warning(
            FindingCodes.ServerFailing,
            first.Server.Origin,
            $"No upstream of {stub.Kind.Name} gave a usable reply for {failed.Name}: {string.Join(", ", outcomes)}.",
            $"So {server.Name} gave none either ({failed.Description}). {NoVerdict}",
            "Check that the upstream runs, is reachable and serves this host, or give the stub another."
        );
    }

    private static Finding Unexplained(ServerRecord server, Stub stub, QueryStep failed)
    {
        var routed = stub.Route(failed.Name);
        var working = Array.Find(routed, upstream => ProbeOf(upstream, failed, server)?.IsUsable() == true);
        var unasked = Array.Find(routed, upstream => upstream.WhyNotAsked is not null);
        var behind = (working, unasked) switch
        {
            ({ IsValidated: true }, _) when failed.Outcome == QueryOutcome.ServerFailure =>
                $"Its upstream {working} replies, and it checks replies by DNSSEC, so that check is the likely cause.",
            (not null, _) => $"Its upstream {working} replies to a probe.",
            (_, not null) =>
                $"It forwards the name to the upstream {unasked}, which was not probed, since {unasked.WhyNotAsked}.",
            _ => stub.WhyWithheld(failed.Name)
                ?? stub.Unseen
                ?? "No routing domain sends the name to an upstream, and none is a default route.",
        };
        return Finding.Warning(
            FindingCodes.ServerFailing,
            server.Place,
            $"{Subject(server, stub)} runs, but gave no usable reply for {failed.Name}: {failed.Description}.",
            $"{behind} {NoVerdict}",
            stub.Kind.WhereToLook
        );
    }
}
