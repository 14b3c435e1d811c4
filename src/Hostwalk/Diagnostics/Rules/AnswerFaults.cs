using Hostwalk.Configuration;
using Hostwalk.Diagnostics.Probing;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Diagnostics.Rules;

/// <summary>What is amiss in the answers themselves.</summary>
internal static class AnswerFaults
{
    public static IEnumerable<Finding?> Of(Evidence evidence)
    {
        var otherFamily = AaaaTurnedOff(evidence) ?? OtherFamilyInDns(evidence) ?? OtherFamilyInHosts(evidence);
        var disagreement = evidence.Candidates.Reverse().Select(step => Disagreement(step.Name, evidence));
        return
        [
            disagreement.FirstOrDefault(found => found is not null),
            NullAddress(evidence),
            otherFamily,
            DanglingCname(evidence),
        ];
    }

    public static Finding? Barred(Evidence evidence)
    {
        if (evidence.Steps.OfType<StopStep>().SelectMany(step => step.Barred).ToArray() is not [_, ..] barred)
        {
            return null;
        }

        var finding = Finding.Warning(
            FindingCodes.AddressBarred,
            Origin.Option,
            $"The option AllowAddress bars {barred.InWords()}, which {evidence.BareName} has.",
            evidence.IsFound ? "Its other addresses are used." : "No address is left, so the look-up fails.",
            "If the name is meant to be reached, allow that address for it."
        );
        return finding.AsNoteIf(evidence.IsFound);
    }

    private static Finding? Disagreement(string name, Evidence evidence)
    {
        var types = evidence.Endings.Where(ending => ending.Name == name).Select(ending => ending.Type).Distinct().Count();
        var replies = evidence.Endings.Concat(evidence.Probed(Purpose.OtherServer)).Where(reply => reply.Name == name).ToArray();
        IEnumerable<QueryStep> From(IPEndPoint server) => replies.Where(reply => reply.Server.Equals(server));

        var servers = Array.ConvertAll(evidence.ServersFor(name), server => server.EndPoint);
        var knowing = Array.FindAll(servers, server => From(server).Any(reply => reply.Outcome == QueryOutcome.Answered));
        var denying = Array.FindAll(servers, server => From(server).Count(reply => reply.IsDenial()) == types);
        if (knowing is [] || denying is [])
        {
            return null;
        }

        var known = evidence.IsForAddresses
            ? From(knowing[0]).SelectMany(reply => reply.Addresses).InWords()
            : $"{replies[0].Type} records";
        var isFirstDenying = Array.IndexOf(servers, denying[0]) < Array.IndexOf(servers, knowing[0]);
        return Finding.Warning(
            FindingCodes.ServersDisagree,
            evidence.PlaceOf(denying[0]),
            $"The servers disagree about {name}: {known} from {Listed(knowing)}, and none from {Listed(denying)}.",
            EffectOfDisagreement(evidence, isFirstDenying),
            "List only servers that know the same names, or one that forwards each zone to the right place."
        );
    }

    private static string EffectOfDisagreement(Evidence evidence, bool isFirstDenying)
    {
        var profile = evidence.Profile;
        var conf = evidence.Snapshot.Dns;
        if (!profile.ServerRules(conf.DefaultGroup).NewStrategy().AsksInTurn)
        {
            return $"{profile.Dialect.Reader} asks them all at once, so the quickest decides.";
        }

        if (conf.Has(ResolverFlags.Rotate))
        {
            return "With the option rotate they take turns, so the name is found only now and then.";
        }

        return isFirstDenying
            ? "A denial is final: a later server is asked only when an earlier one fails to reply."
            : "The name is lost whenever the earlier server fails to reply, and under musl whenever it is the slower.";
    }

    private static string Listed(IPEndPoint[] servers) => string.Join(" and ", servers.Select(server => server.InWords()));

    private static Finding? NullAddress(Evidence evidence)
    {
        var nulls = evidence.FoundAddresses.Where(address => address.Unmapped().IsUnspecified()).ToArray();
        var source = evidence.Resolution.Source;
        if (nulls is [] || evidence.IsReverse || !(Lookup.IsRemote(source) || Answer.IsFromHostsLine(source)))
        {
            return null;
        }

        bool Blocks(QueryStep reply) => reply.AllAddresses().Any(nulls.Contains);
        var ending = Array.FindLast(evidence.Endings, Blocks);
        var server = ending?.Server;
        var upstream = ending is null ? null : evidence.Behind(ending).FirstOrDefault(each => Blocks(each.Probe)).Upstream;
        var (giver, place) = source switch
        {
            _ when evidence.HostsEntry is { } entry => ("The hosts file", entry),
            Answer.HostEntries => ("An option", Origin.Option),
            _ when upstream is not null => ($"{upstream}, behind {server!.InWords()},", upstream.Server.Origin),
            _ => (server?.InWords() ?? $"The source {source}", null),
        };
        return Finding.Warning(
            FindingCodes.NullAddress,
            place ?? evidence.PlaceOf(server),
            $"{giver} gives {nulls.InWords()} for {evidence.Name}, as a block list does.",
            "A connection to that goes to this host itself, or nowhere.",
            "If the name is not meant to be blocked, take it off the list there."
        );
    }

    private static Finding? AaaaTurnedOff(Evidence evidence)
    {
        var found = evidence.Probed(Purpose.OtherFamily).FirstOrDefault(probe => probe is { Type: "AAAA", Addresses.Count: > 0 });
        var option = evidence.Snapshot.Dns.SettingOf(ResolverFlags.NoAaaa);
        if (found is null || option is null || evidence.IsForRecords || evidence.Request.Family == AddressFamily.InterNetwork)
        {
            return null;
        }

        return Finding.Warning(
            FindingCodes.OtherFamilyOnly,
            option.Origin,
            $"{found.Name} has the IPv6 address {found.Addresses.InWords()}, but with no-aaaa that is not asked for.",
            "The look-up finds no address.",
            "Remove no-aaaa, or give the name an IPv4 address."
        );
    }

    private static Finding? OtherFamilyInDns(Evidence evidence)
    {
        var isDenied = (QueryStep other) => Array.Exists(evidence.Endings, own => own.Name == other.Name && own.IsDenial());
        var found = evidence.Probed(Purpose.OtherFamily).FirstOrDefault(probe => probe.Addresses.Count > 0 && isDenied(probe));
        return found is null ? null : OtherFamilyOnly(Origin.Input, found.Name, [.. found.Addresses]);
    }

    private static Finding? OtherFamilyInHosts(Evidence evidence)
    {
        var file = evidence.HasAsked(SourceRule.Files) ? evidence.Snapshot.Hosts : null;
        var hosts = evidence.HasAsked(Answer.HostEntries) ? evidence.Snapshot.ExtraHosts : file;
        if (!evidence.IsDenied || evidence.IsReverse || hosts is null)
        {
            return null;
        }

        var lines = hosts.Find(evidence.Name);
        var addresses = Array.ConvertAll(lines, line => line.Address!.Value.Address);
        return addresses is [] || Array.Exists(addresses, address => address.Fits(evidence.Request.Family))
            ? null
            : OtherFamilyOnly(hosts.OriginOf(lines[0]), evidence.Name, addresses);
    }

    private static Finding OtherFamilyOnly(Origin place, string name, IPAddress[] addresses)
    {
        var (present, asked) = addresses[0].AddressFamily == AddressFamily.InterNetwork ? ("IPv4", "IPv6") : ("IPv6", "IPv4");
        return Finding.Warning(
            FindingCodes.OtherFamilyOnly,
            place,
            $"{name} has only {present} addresses: {addresses.InWords()}.",
            $"A look-up for {asked} finds none.",
            $"Ask for either family, or give the name an {asked} address."
        );
    }

    private static Finding? DanglingCname(Evidence evidence)
    {
        // A chain to a name with addresses of one family ends in nothing for the other, and is sound.
        QueryStep[] replies = [.. evidence.Endings, .. evidence.Probed(Purpose.OtherFamily)];
        bool IsBarren(string name) =>
            replies
                .Where(reply => reply.Name == name)
                .GroupBy(reply => reply.Type)
                .All(ofType => ofType.Ending()!.IsDenial());
        var chain = Array.FindLast(evidence.Endings, ending =>
            ending is { Aliases.Count: > 0, Outcome: not QueryOutcome.BadName } && IsBarren(ending.Name)
        );

        // Most names lack most types of record.
        var mayLack = evidence.IsForRecords && !evidence.IsForAddressRecords;
        if (chain is null || (mayLack && chain.Outcome != QueryOutcome.NoSuchName))
        {
            return null;
        }

        var target = chain.Aliases[^1];
        return Finding.Warning(
            FindingCodes.DanglingCname,
            evidence.PlaceOf(chain.Server),
            $"{chain.Name} leads by CNAME to {target}, {EndOf(chain, evidence)}.",
            "The name is there, but gives no answer.",
            Loops(chain)
                ? "Point one of these CNAMEs at a name outside the loop."
                : $"Correct the CNAME, or make {target} known to {chain.Server.InWords()}."
        );
    }

    private static bool Loops(QueryStep chain) =>
        chain.Aliases.Prepend(chain.Name).Distinct(StringComparer.OrdinalIgnoreCase).Count() <= chain.Aliases.Count;

    private static string EndOf(QueryStep chain, Evidence evidence)
    {
        if (Loops(chain))
        {
            return "and the chain loops";
        }

        if (chain.Aliases.Count == Limits.AliasesShown)
        {
            return "and the chain is too long to follow";
        }

        var wanted = evidence.IsReverse ? "name" : "address";
        return chain.Outcome == QueryOutcome.NoSuchName
            ? "which the server says does not exist"
            : $"for which the server gives no {wanted}";
    }
}
