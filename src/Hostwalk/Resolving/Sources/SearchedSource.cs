using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>
/// A system resolver, under a search that an option has changed. It gets each candidate with a final dot, so it keeps its
/// servers, routes and encryption, and does not search by its own list.
/// </summary>
internal sealed class SearchedSource(ISource system, DnsSource dns, Snapshot snapshot) : ISource
{
    public async InlineTask<Answer> LookUpAsync(Request request, LookupContext context)
    {
        if (request.Kind != RequestKind.Addresses)
        {
            return await system.LookUpAsync(request, context);
        }

        var answer = Answer.Missing(SourceRule.Dns, "the search has no candidate for it");
        Cacheability passed = default;
        foreach (var candidate in Walk.Start(dns.OrderFor(request)).Remaining(_ => SearchAction.Next))
        {
            var source = snapshot.DomainOf(candidate.Name) is null ? system : dns;
            answer = await source.LookUpAsync(request with { Name = $"{NameSyntax.WithoutFinalDot(candidate.Name)}." }, context);
            if (answer.Status != SourceStatus.NotFound)
            {
                break;
            }

            passed = passed.And(answer.Cacheability);
        }

        return answer with { Cacheability = passed.And(answer.Cacheability) };
    }
}
