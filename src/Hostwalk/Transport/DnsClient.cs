using System.Diagnostics;
using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// Puts names to one group of servers, by one profile's rules, and chooses the order of those servers. Any thread may call
/// <see cref="AskAsync"/>; the other methods need the driver's lock.
/// </summary>
internal sealed class DnsClient
{
    private static readonly int[] OnlyServer = [0];

    private readonly ServerGroup _group;
    private readonly bool _failsOver;
    private uint _rotation = (uint)Random.Shared.Next();

    public DnsClient(Driver driver, Network network, ServerGroup group, ServerRules rules)
    {
        var strategy = rules.NewStrategy();
        _group = group;
        _failsOver = group.Servers.Length > 1 && strategy.AsksInTurn;
        Driver = driver;
        Rules = rules;
        SendsSecondFirst = strategy.SendsSecondFirst;
        Endpoints = new(group.Domain, Array.ConvertAll(group.Servers, server => server.EndpointIn(network)));
    }

    public Driver Driver { get; }

    public ServerRules Rules { get; }

    public GroupEndpoints Endpoints { get; }

    /// <inheritdoc cref="Strategy.SendsSecondFirst"/>
    public bool SendsSecondFirst { get; }

    public bool WantsPortPerQuery => _group.Has(ResolverFlags.PortPerQuery);

    /// <summary>In their configured order.</summary>
    public NameServer[] Servers
    {
        get
        {
            Debug.Assert(Driver.IsLockHeld);
            return field ??= Array.ConvertAll(Endpoints.Endpoints, endpoint => Driver.Servers.Get(_group.Domain, endpoint));
        }
    }

    /// <summary>
    /// Asks for one type of record, or two. The caller resumes on whichever thread runs the driver, so it must not block, or call
    /// any code of a user's but <see cref="ResolverOptions.AllowAddress"/>. Cancellation and disposal end it as a timeout.
    /// </summary>
    public InlineTask<Replies> AskAsync(in ExchangeRequest request, in LookupContext context)
    {
        if (!request.First.CanSend)
        {
            return new(new Replies(new(QueryOutcome.Unsendable)));
        }

        var question = request.First with { EdnsSize = Rules.EdnsSize, WantsAdBit = _group.Has(ResolverFlags.TrustAd) };
        var operation = new ExchangeOperation(this, request with { First = question, Attempts = _group.Attempts }, context);
        Driver.Post(operation);
        return operation.Result;
    }

    /// <summary>
    /// The configured order, or the next rotation of it, with servers that are down moved to the end. A slow server keeps its
    /// place, since it may know names that the next does not.
    /// </summary>
    public int[] ChooseOrder(TimeSpan now)
    {
        if (Servers.Length == 1)
        {
            return OnlyServer;
        }

        if (_group.Has(ResolverFlags.Rotate))
        {
            _rotation++;
        }

        var first = _group.Has(ResolverFlags.Rotate) ? _rotation : 0;
        var order = new int[Servers.Length];
        var count = 0;
        foreach (var takesDown in (ReadOnlySpan<bool>)[false, true])
        {
            for (var i = 0u; i < order.Length; i++)
            {
                var index = (int)((first + i) % order.Length);
                if (Servers[index].Health.IsConfirmedDown(now) == takesDown)
                {
                    order[count] = index;
                    count++;
                }
            }
        }

        return order;
    }

    /// <summary>Probes each server that has left a query unanswered, with questions that no one zone can make it miss.</summary>
    public void StartHealthChecks(in Question question, TimeSpan now)
    {
        for (var index = 0; _failsOver && index < Servers.Length; index++)
        {
            var health = Servers[index].Health;
            if (!health.IsProbeDue(now))
            {
                continue;
            }

            // The root is in no zone that could be lame, and a name that it has answered is likely in its cache.
            health.OnProbeSent(now);
            StartHealthCheck(question with { Name = ".", Type = DnsRecordType.A }, index, now);
            if (health.LastAnswered is { } known)
            {
                StartHealthCheck(known, index, now);
            }

            if (health.IsDown(now))
            {
                StartHealthCheck(question, index, now);
            }
        }
    }

    /// <summary>Whether a server that is not down has yet to be asked a question.</summary>
    public bool HasStandby(Exchange exchange, int question, TimeSpan now)
    {
        for (var index = 0; _failsOver && index < Servers.Length; index++)
        {
            if (!exchange.To(index, question).WasAsked && !Servers[index].Health.IsDown(now))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a later server replied for an earlier one, which may give another answer once it works again.</summary>
    public bool IsFromFallbackServer(Exchange exchange)
    {
        if (!_failsOver || _group.Has(ResolverFlags.Rotate))
        {
            return false;
        }

        return HasFailedBefore(exchange.Outcome!.First.Server, exchange, 0)
            || HasFailedBefore(exchange.Outcome.Second.Server, exchange, exchange.Questions - 1);
    }

    // A server that refuses a name will refuse it again, so that is no passing failure.
    private bool HasFailedBefore(IPEndPoint? replier, Exchange exchange, int question)
    {
        for (var index = 0; index < Servers.Length && !Servers[index].Endpoint.Address.Equals(replier); index++)
        {
            if (exchange.To(index, question).Result.Outcome is not (QueryOutcome.Refused or QueryOutcome.NoRecursion))
            {
                return true;
            }
        }

        return false;
    }

    private void StartHealthCheck(in Question question, int server, TimeSpan now) =>
        new ExchangeOperation(this, new(question) { Attempts = 1 }, default).StartHealthCheck(server, now);
}
