using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Transport;

namespace Hostwalk.Tests.Transport;

/// <summary>
/// Each strategy against two servers, with timeout:4 and attempts:2. A query is named by its type and its server, with
/// "/tcp" over TCP: A1, AAAA2/tcp. A script says how each query ends, and a query that it leaves out gets no reply.
/// </summary>
public class ExchangeTests
{
    private const ResolverProfile Glibc = ResolverProfile.Glibc;
    private const ResolverProfile Musl = ResolverProfile.Musl;
    private const ResolverProfile Go = ResolverProfile.Go;

    [Theory]
    [InlineData(Glibc, "A1=Answered AAAA1=NoData", "0s A1 AAAA1", "Answered NoData")]
    [InlineData(Glibc, "A2=Answered AAAA2=Answered", "0s A1 AAAA1, 4s A2 AAAA2", "Answered Answered")]
    [InlineData(Glibc, "A1=Answered", "0s A1 AAAA1", "Answered Timeout")]
    [InlineData(Glibc, "A1=ServerFailure AAAA1=Answered", "0s A1 AAAA1", "ServerFailure Answered")]
    [InlineData(Glibc, "A1=Refused AAAA1=Refused A2=NoData AAAA2=NoData", "0s A1 AAAA1 A2 AAAA2", "NoData NoData")]
    [InlineData(Glibc, "A1=Truncated A1/tcp=Answered AAAA1/tcp=NoData", "0s A1 AAAA1 A1/tcp AAAA1/tcp", "Answered NoData")]
    [InlineData(Glibc, "", "0s A1 AAAA1, 4s A2 AAAA2, 8s A1 AAAA1, 12s A2 AAAA2", "Timeout Timeout")]
    [InlineData(Musl, "A2=Answered AAAA1=NoData", "0s A1 AAAA1 A2 AAAA2", "Answered NoData")]
    [InlineData(Musl, "A1=Answered", "0s A1 AAAA1 A2 AAAA2, 2s AAAA1 AAAA2", "Answered Timeout")]
    [InlineData(Musl, "A1=Truncated A1/tcp=Answered AAAA2=NoData", "0s A1 AAAA1 A2 AAAA2 A1/tcp", "Answered NoData")]
    [InlineData(Musl, "", "0s A1 AAAA1 A2 AAAA2, 2s A1 AAAA1 A2 AAAA2", "Timeout Timeout")]
    [InlineData(Go, "A1=Answered AAAA2=Answered", "0s A1 AAAA1, 4s AAAA2", "Answered Answered")]
    [InlineData(Go, "A1=ServerFailure AAAA1=NoData A2=Answered", "0s A1 AAAA1 A2", "Answered NoData")]
    [InlineData(Go, "A1=Truncated A1/tcp=Answered AAAA1=NoData", "0s A1 AAAA1 A1/tcp", "Answered NoData")]
    [InlineData(Go, "", "0s A1 AAAA1, 4s A2 AAAA2, 8s A1 AAAA1, 12s A2 AAAA2", "Timeout Timeout")]
    public void A_strategy_asks_its_servers_in_its_own_order(
        ResolverProfile profile,
        string script,
        string sent,
        string outcome
    ) => Assert.Equal((sent, outcome), Play(profile, ResolverFlags.None, script));

    [Theory]
    [InlineData(Glibc, "A1=Answered", "0s A1 AAAA1", "Answered Timeout")]
    [InlineData(Glibc, "A2=Answered AAAA2=NoData", "0s A1, 4s A2 AAAA2", "Answered NoData")]
    [InlineData(Go, "A2=Answered AAAA1=NoData", "0s A1, 4s A2 AAAA1", "Answered NoData")]
    public void With_single_request_AAAA_waits_for_A(ResolverProfile profile, string script, string sent, string outcome) =>
        Assert.Equal((sent, outcome), Play(profile, ResolverFlags.SingleRequest, script));

    [Theory]
    [InlineData(Glibc, "0s A1/tcp AAAA1/tcp")]
    [InlineData(Musl, "0s A1/tcp AAAA1/tcp A2/tcp AAAA2/tcp")]
    [InlineData(Go, "0s A1/tcp AAAA1/tcp")]
    public void With_use_vc_nothing_goes_over_UDP(ResolverProfile profile, string sent) =>
        Assert.Equal((sent, "Answered NoData"), Play(profile, ResolverFlags.UseTcp, "A1/tcp=Answered AAAA1/tcp=NoData"));

    private static (string Sent, string Outcome) Play(ResolverProfile profile, ResolverFlags flag, string script)
    {
        var replies = script.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(entry => entry.Split('='));
        var outcomes = replies.ToDictionary(entry => entry[0], entry => Enum.Parse<QueryOutcome>(entry[1]));
        var exchange = Start(profile, flag);
        var sent = new List<(TimeSpan At, string Query)>();
        var now = TimeSpan.Zero;
        while (!exchange.HasEnded)
        {
            foreach (var query in exchange.Queries.Where(query => query.State == QueryState.Due))
            {
                sent.Add((now, NameOf(query)));
                query.Hold();
                query.OnSent(now);
            }

            if (Array.Find(exchange.Queries, query => query.IsPending && outcomes.ContainsKey(NameOf(query))) is { } answered)
            {
                exchange.OnReply(answered, new(outcomes[NameOf(answered)]), now);
                continue;
            }

            now = exchange.Queries.Where(query => query.IsPending).Min(query => query.Deadline);
            exchange.OnTime(now);
        }

        var moments = sent.GroupBy(each => each.At, each => each.Query);
        var lines = moments.Select(moment => $"{moment.Key.TotalSeconds}s {string.Join(' ', moment)}");
        return (string.Join(", ", lines), $"{exchange.Outcome.First.Outcome} {exchange.Outcome.Second.Outcome}");
    }

    private static Exchange Start(ResolverProfile profile, ResolverFlags flag)
    {
        ServerEndpoint[] servers = [new(IPEndPoint.Parse("10.0.0.1:53")), new(IPEndPoint.Parse("10.0.0.2:53"))];
        var group = new ServerGroup("", new ServerAddress[servers.Length], TimeoutSeconds: 4, Attempts: 2, flag);
        var request = new ExchangeRequest(new("db.test", DnsRecordType.A), DnsRecordType.Aaaa) { Attempts = 2 };
        var exchange = new Exchange(request, Profile.For(profile).ServerRules(group).NewStrategy(), new("", servers), null);
        exchange.Begin([0, 1]);
        return exchange;
    }

    private static string NameOf(Query query) =>
        $"{(query.Index == 0 ? "A" : "AAAA")}{query.Server + 1}{(query.IsDatagram ? "" : "/tcp")}";
}
