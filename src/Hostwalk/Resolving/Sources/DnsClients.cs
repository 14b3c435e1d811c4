using System.Collections.Concurrent;
using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>Takes each candidate to its group of servers. Any thread may call it.</summary>
internal sealed class DnsClients(Snapshot snapshot, Profile profile, ResolverContext resolver)
{
    // Made on first use, so that a look-up that the hosts file answers touches no network code.
    private readonly ConcurrentDictionary<string, DnsClient> _clients = new();

    public InlineTask<Replies> AskAsync(in ExchangeRequest request, LookupContext context)
    {
        // The driver ends its exchanges when it is disposed, so they need not all register with that one token.
        if (context.Cancellation == resolver.Disposal)
        {
            context = context with { Cancellation = CancellationToken.None };
        }

        var group = snapshot.GroupFor(request.First.Name);
        return profile.Delegates && snapshot.Windows is not null
            ? AskEachAdapterAsync(group, request, context)
            : ClientFor(group.Domain, group).AskAsync(request, context);
    }

    // On Windows a denial rules out only the servers of its adapter, since another network may know the name.
    private async InlineTask<Replies> AskEachAdapterAsync(ServerGroup group, ExchangeRequest request, LookupContext context)
    {
        Replies? denial = null;
        while (true)
        {
            var key = $"{group.Domain} {string.Join(' ', group.Servers.AsEnumerable())}";
            var replies = await ClientFor(key, group).AskAsync(request, context);
            if (replies.With(QueryOutcome.Answered) is not null)
            {
                return replies;
            }

            if (!replies.First.Outcome.IsDefinite())
            {
                return denial ?? replies;
            }

            denial = replies;
            var denier = Array.Find(group.Servers, server => IsAt(server, replies.First.Server));
            group = group with
            {
                Servers = Array.FindAll(group.Servers, server => denier is not null && server.Origin != denier.Origin),
            };
            if (group.Servers is [])
            {
                return denial;
            }
        }
    }

    private bool IsAt(ServerAddress server, IPEndPoint? address) =>
        server.EndpointIn(resolver.Machine.Network).Address.Equals(address);

    private DnsClient ClientFor(string key, ServerGroup group)
    {
        if (_clients.TryGetValue(key, out var known))
        {
            return known;
        }

        var client = new DnsClient(resolver.Driver, resolver.Machine.Network, group, profile.ServerRules(group));
        return _clients.GetOrAdd(key, client);
    }
}
