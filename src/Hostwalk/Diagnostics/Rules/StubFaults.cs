using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Protocol;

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
            .Append(HiddenAfterMulticast(server, stub))
            .FirstOrDefault(finding => finding is not null);
        var isRunning = failed is not null && (failed.Outcome.IsReply() || server.HasReplied || server.RepliedTo(Purpose.Alive));
        if (hidden is not null || failed is null || failed.Outcome == QueryOutcome.Unreachable)
        {
            return hidden ?? PassedOver(server, stub);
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

    /// <summary>Whether an error is how systemd-resolved, here or behind Docker's server, turns down a name.</summary>
    public static bool IsByDesign(Stub stub, QueryStep failed) =>
        (stub.Kind == StubKind.Resolved || stub.Kind == StubKind.Docker)
        && failed.Outcome.IsReply()
        && stub.WhyWithheld(failed.Name) is not null;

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

    // The stub was never asked, but mending nsswitch.conf alone would not bring the name.
    private static Finding? HiddenAfterMulticast(ServerRecord server, Stub stub)
    {
        var evidence = server.Evidence;
        var name = evidence.BareName;
        var knowing = Array.Find(stub.Upstreams, upstream => evidence.AskedAt(upstream, name).Any(Gives));
        bool Gives(QueryStep probe) => probe.Addresses.Any(evidence.AddressesBehindStub.Contains);
        return evidence.IsEndedByMulticast && knowing is not null
            ? Finding.Warning(
                FindingCodes.StubHidesDns,
                knowing.Server.Origin,
                $"{Subject(server, stub)} would not pass {name} on to its upstream {knowing}, which has it.",
                stub.WhyWithheld(name)!,
                WayToRoute(stub, name, knowing)
            )
            : null;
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
        if (stub.Kind == StubKind.Dnsmasq)
        {
            var port = knowing.Server.Port is { } number ? $"#{number}" : "";
            return $"Give it the line \"server=/{domain}/{knowing.Server.Address.Address}{port}\".";
        }

        var makeDefault = $"\"resolvectl default-route {knowing.Link} yes\"";
        if (stub.Route(name) is [] && stub.WhyWithheld(name) is null)
        {
            return $"No link gets other names. If {knowing.Link} should, run {makeDefault}.";
        }

        var add = $"Add ~{domain} to the routing domains of {knowing.Link ?? "resolved.conf"}";
        return knowing is { IsDefault: true, Link: not null }
            ? $"{add} with \"resolvectl domain\". Run {makeDefault} too, or it gets no other names."
            : $"{add}. \"resolvectl domain\" shows and sets them.";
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

        return IsByDesign(stub, failed)
            ? Finding.Note(
                FindingCodes.ServerFailing,
                server.Place,
                opening,
                $"{stub.WhyWithheld(failed.Name)} {stub.Unseen}".TrimEnd(),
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

        return Finding.Warning(
            FindingCodes.ServerFailing,
            first.Server.Origin,
            $"No upstream of {stub.Kind.Name} gave a usable reply for {failed.Name}: {Outcomes(failing, failed, server)}.",
            $"So {server.Name} gave none either ({failed.Description}). {NoVerdict}",
            "Check that the upstream runs, is reachable and serves this host, or give the stub another."
        );
    }

    // The stub has made do with another upstream.
    private static Finding? PassedOver(ServerRecord server, Stub stub)
    {
        var findings =
            from ending in server.Endings
            where ending.IsUsable()
            let failing = server.Evidence.Behind(ending).Where(each => each.Probe.IsLetDown()).Select(each => each.Upstream)
            where failing.Any()
            let wasSlow = server.Evidence.WasSlow(ending)
            orderby wasSlow descending
            select Finding
                .Warning(
                    FindingCodes.ServerFailing,
                    failing.First().Server.Origin,
                    $"An upstream of {stub.Kind.Name} gave no usable reply to a probe: {Outcomes([.. failing], ending, server)}.",
                    wasSlow
                        ? $"{server.Name} took seconds to reply, as it does when it waits for that one."
                        : "It was not needed here, but a look-up that goes there waits or fails.",
                    "Check that the upstream runs, is reachable and serves this host, or take it off the stub's list."
                )
                .AsNoteIf(!wasSlow);
        return findings.FirstOrDefault();
    }

    private static string Outcomes(Upstream[] upstreams, QueryStep failed, ServerRecord server)
    {
        var outcomes =
            from upstream in upstreams
            let probe = ProbeOf(upstream, failed, server)!
            let isUnroutable = server.Evidence.Surroundings.Unroutable.Contains(probe.Server.Address)
            select $"{upstream} ({(isUnroutable ? "no route to it" : probe.Description)})";
        return string.Join(", ", outcomes);
    }

    private static Finding Unexplained(ServerRecord server, Stub stub, QueryStep failed)
    {
        var routed = stub.Route(failed.Name);
        var working = Array.Find(routed, upstream => ProbeOf(upstream, failed, server)?.IsUsable() == true);
        var unasked = Array.Find(routed, upstream => upstream.WhyNotAsked is not null);
        var failing = Array.FindAll(routed, upstream => ProbeOf(upstream, failed, server)?.IsLetDown() == true);
        var behind = (working, unasked) switch
        {
            (not null, _) when failing is not [] =>
                $"Its upstream {working} replies to a probe, but these fail: {Outcomes(failing, failed, server)}.",
            ({ IsValidated: true }, _) when failed.Outcome == QueryOutcome.ServerFailure =>
                $"Its upstream {working} replies, and it checks replies by DNSSEC, so that check is the likely cause.",
            (not null, _) => $"Its upstream {working} replies to a probe.",
            (_, not null) => $"Its upstream {unasked} was not probed, since {unasked.WhyNotAsked}.",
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
