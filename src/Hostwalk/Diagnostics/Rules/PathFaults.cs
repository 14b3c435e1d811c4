using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>Faults on the way to a server that is itself at work.</summary>
internal static class PathFaults
{
    /// <summary>The one that explains the server's silence, if any does.</summary>
    public static Finding? Of(ServerRecord server)
    {
        if (server.IsEncrypted)
        {
            return TlsFailed(server);
        }

        if (server.TruncatedAndLost is { } lost)
        {
            return TcpBlockedAfterTruncation(server, lost);
        }

        if (server.Unanswered is not { } query)
        {
            return null;
        }

        // If the same question is answered now, the other probes show nothing about why it was not.
        return server.RepliedTo(Purpose.Again)
            ? UnheardByProfile(server)
            : ReplyIgnored(server) ?? EdnsBlocked(server, query) ?? UdpBlocked(server, query) ?? TcpBlocked(server, query);
    }

    /// <summary>Hostwalk asks again without EDNS, which would hide the very failure that other programs suffer.</summary>
    public static Finding? EdnsRejected(ServerRecord server)
    {
        var rejected = Array.Find(server.Queries, query => query is { Outcome: QueryOutcome.FormatError, UsedEdns: true });
        if (!Array.Exists(server.Endings, plain => plain.Name == rejected?.Name && !plain.UsedEdns && plain.IsUsable()))
        {
            return null;
        }

        var reader = server.Evidence.Profile.Dialect.Reader;
        return Edns(
            server,
            $"{server.Name} rejects queries with EDNS as not understood (FORMERR), and replies without it.",
            $"Hostwalk asks again without it. {reader} itself does not, and gets no answer from that server."
        );
    }

    private static Finding? TlsFailed(ServerRecord server) =>
        server.Endings.Concat(server.Probed(Purpose.OtherServer)).LastOrDefault(query => query.HasTlsFailed) is { } failed
            ? Finding.Warning(
                FindingCodes.TlsFailed,
                server.Place,
                $"{server.Name} cannot be used: {failed.Description}.",
                "Its names are not asked in clear instead.",
                "Check its URL, and the name in its certificate. To trust a private authority, set SSL_CERT_FILE."
            )
            : null;

    private static Finding TcpBlockedAfterTruncation(ServerRecord server, QueryStep lost) =>
        Finding.Warning(
            FindingCodes.TcpBlocked,
            server.Place,
            $"The reply of {server.Name} for {lost.Name} was truncated, and TCP to it brings no answer: {lost.Description}.",
            "Names with short answers work, and those too large for a datagram fail.",
            $"Allow TCP to port {server.EndPoint.Port} of that server, and see that it listens there."
        );

    private static Finding? TcpBlocked(ServerRecord server, QueryStep query) =>
        server.RepliedTo(Purpose.OverUdp)
            ? Finding.Warning(
                FindingCodes.TcpBlocked,
                server.Place,
                $"{server.Name} replies over UDP, but not over TCP: {query.Description}.",
                "Queries go over TCP alone, as use-vc or an option asks, so that server is of no use.",
                $"Allow TCP to port {server.EndPoint.Port} of that server, or ask over UDP."
            )
            : null;

    private static Finding? UdpBlocked(ServerRecord server, QueryStep query)
    {
        if (
            !server.Probed(Purpose.OverTcp).Any(probe => probe.IsUsable()) || StubFaults.FailingUpstreams(server, query) is not []
        )
        {
            return null;
        }

        var dialect = server.Evidence.Profile.Dialect;
        var knowsOption = Array.Exists(dialect.Options.Flags, option => option.Flag == ResolverFlags.UseTcp);
        var subject = server.HasReplied || server.RepliedTo(Purpose.Alive) ? $" for {query.Name}" : "";

        // A forwarder passes a query on by the transport that brought it.
        var beyond = query.Outcome == QueryOutcome.Timeout ? ", and of its upstream if it forwards" : "";
        var meanwhile = knowsOption
            ? "Until then, \"options use-vc\" asks over TCP."
            : $"{dialect.Reader} has no use-vc to ask over TCP.";
        return Finding.Warning(
            FindingCodes.UdpBlocked,
            server.Place,
            $"{server.Name} replies{subject} over TCP, but not over UDP: {query.Description}.",
            "Resolvers start with UDP, so they do not hear from it.",
            $"Allow UDP to and from port {server.EndPoint.Port} of that server{beyond}. {meanwhile}"
        );
    }

    private static Finding? EdnsBlocked(ServerRecord server, QueryStep query) =>
        server.RepliedTo(Purpose.WithoutEdns)
            ? Edns(
                server,
                $"{server.Name} replies for {query.Name} without EDNS, but not with it.",
                "The server, or a device on the way, drops such queries or their larger replies."
            )
            : null;

    private static Finding Edns(ServerRecord server, string message, string effect) =>
        Finding.Warning(
            FindingCodes.EdnsBlocked,
            server.Evidence.Snapshot.Dns.SettingOf(ResolverFlags.Edns)?.Origin ?? server.Place,
            message,
            effect,
            $"Mend that, or {server.Evidence.Profile.WayWithoutEdns}."
        );

    private static Finding? ReplyIgnored(ServerRecord server)
    {
        var control = Array.Find(server.Evidence.Probes, result =>
            result.Probe.Purpose == Purpose.Again && server.WasAsked(result.Steps[0])
        );
        if (control?.Stray is not { } stray)
        {
            return null;
        }

        var fix = stray.Sender is null
            ? "Mend the server, or the proxy or firewall that rewrites its messages."
            : "Make the server reply from where it was asked, mend the NAT rule that forwards to it, or list the other address.";
        return Ignored(server, string.Join(" and ", Oddities(stray, server.EndPoint)), fix);
    }

    private static Finding? UnheardByProfile(ServerRecord server)
    {
        var profile = server.Evidence.Profile;
        var conf = server.Evidence.Snapshot.Dns;
        return profile.ServerRules(conf.DefaultGroup).NewStrategy().Hears(server.EndPoint.Address)
            ? null
            : Ignored(server, "comes from a loopback address", "List the loopback address itself.");
    }

    private static Finding Ignored(ServerRecord server, string oddity, string fix) =>
        Finding.Warning(
            FindingCodes.ReplyIgnored,
            server.Place,
            $"A query to {server.Name} gets a reply, but that {oddity}.",
            "Such a reply could be forged, so it is ignored and the query times out.",
            fix
        );

    private static IEnumerable<string> Oddities(Stray stray, IPEndPoint server)
    {
        if (stray.Sender is { } sender)
        {
            yield return sender.Address.ToBits() == server.Address.ToBits()
                ? $"comes from port {sender.Port} instead of port {server.Port}"
                : $"comes from another address, {sender.InWords()}";
        }

        if (stray.HasOtherId)
        {
            yield return "has another ID than the query";
        }

        if (stray.HasOtherQuestion)
        {
            yield return "does not repeat the question";
        }
    }
}
