using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics;

/// <summary>What is wrong with settings for DNS that were read without trouble.</summary>
internal static class DnsCheck
{
    private const int CostlyNdots = 3;

    /// <param name="conf">The settings.</param>
    /// <param name="hasInterface">Whether a zone is that of an interface.</param>
    public static IEnumerable<Finding> Zones(ResolvConf conf, Predicate<string> hasInterface) =>
        from server in conf.Servers
        let address = server.Address.Address
        let zone = server.Address.Zone
        where server.Encrypted is null && address.IsIPv6LinkLocal && (zone is null || !hasInterface(zone))
        select Finding.Warning(
            FindingCodes.BadZone,
            server.Origin,
            zone is null or ""
                ? $"The name server {address} is link-local, and has no zone to say on which link."
                : $"The name server {address} has the zone \"{zone}\", and there is no such interface here.",
            "No query can be sent to it.",
            $"Write it as {address}%INTERFACE, with the interface that leads to it."
        ).About($"{server}");

    /// <summary>Numbers that are given more than once, where that makes the resolvers part.</summary>
    /// <param name="conf">The settings as the profile in force reads them.</param>
    /// <param name="readings">The same as each resolver does, by its name.</param>
    public static IEnumerable<Finding> Overridden(ResolvConf conf, (string Reader, ResolvConf Conf)[] readings)
    {
        foreach (var mentions in readings.SelectMany(reading => reading.Conf.Mentions).GroupBy(mention => mention.Option))
        {
            var sides = readings
                .Where(reading => reading.Conf.Decisive(mentions.Key) is not null)
                .GroupBy(reading => reading.Conf.Decisive(mentions.Key)!.Word.TrimEnd('\r'), reading => reading.Reader)
                .ToArray();
            if (sides.Length < 2 || readings.DistinctBy(reading => reading.Conf.NumberOf(mentions.Key)).Count() < 2)
            {
                continue;
            }

            var last = readings[0].Conf.Decisive(mentions.Key) ?? mentions.Last();
            var finding = Finding.Warning(
                FindingCodes.OptionOverridden,
                last.Origin,
                $"{mentions.Key} is given more than once.",
                $"It is {string.Join(", but ", sides.Select(side => $"{side.Key} to {string.Join(" and ", side)}"))}.",
                "Give it once, in resolv.conf."
            );

            // The later word is the one that someone added on purpose.
            var isLost = conf.HasPassedOver(last);
            yield return finding.AsNoteIf(!isLost);
        }
    }

    public static IEnumerable<Finding> SearchDomains(ResolvConf conf)
    {
        var search = conf.Search;
        var syntax = new NameSyntax(NameSyntax.ServiceCharacters, HyphenRule.Anywhere);
        string? Without(string domain)
        {
            var rest = search with { Domains = [.. search.Domains.Where(other => other != domain).DefaultIfEmpty("")] };
            return search.Origin.Kind != OriginKind.File || search.IsLocalDomain ? null : $"{rest.ToSetting()}";
        }

        foreach (var domain in search.Domains.Where(domain => domain is not ("" or ".")).Distinct())
        {
            if (syntax.Check(domain) is { } error)
            {
                var fix =
                    Idna.TryToAscii(domain, out var ascii, out _) && ascii != domain
                        ? $"Write it as {ascii}."
                        : "Correct or remove it.";
                yield return Finding.Warning(
                    FindingCodes.BadSuffix,
                    search.Origin,
                    $"The search domain \"{domain}\" is not a domain name: {error.Message}.",
                    "Its candidates cannot exist, and may cut the search short.",
                    fix,
                    Without(domain)
                );
            }
            else if (PublicSuffixes.Installed.Contains(NameSyntax.WithoutFinalDot(domain)))
            {
                yield return Finding.Warning(
                    FindingCodes.PublicSuffix,
                    search.Origin,
                    $"{domain} is searched, and anyone can register a name under it.",
                    $"A stranger who holds db.{NameSyntax.WithoutFinalDot(domain)} answers for \"db\" (RFC 1535).",
                    "Use a search line that lists only domains you control.",
                    Without(domain)
                );
            }
        }
    }

    public static IEnumerable<Finding> Costs(ResolvConf conf, Origin file)
    {
        var suffixes = conf.Search.Domains.Count(domain => domain.Length > 0);
        if (conf.Ndots.Value >= CostlyNdots && suffixes > 0)
        {
            yield return Finding.Note(
                FindingCodes.HighNdots,
                conf.Ndots.Origin,
                $"ndots is {conf.Ndots.Value}, so most outside names go through the search list first.",
                $"Each wastes up to {2 * suffixes} queries, A and AAAA for each search domain.",
                "End outside names with a dot. With a lower ndots, musl would not search names such as db.shop.svc."
            );
        }

        if (conf.Attempts.Value == 0)
        {
            yield return Finding.Warning(
                FindingCodes.NoAttempts,
                conf.Attempts.Origin,
                "attempts is 0.",
                "No query is ever sent.",
                "Set it to 1 or more.",
                conf.Decisive("attempts")?.Corrected(2)
            );
        }

        if (conf.Servers[0].Origin.Kind == OriginKind.Default)
        {
            yield return Finding.Note(
                FindingCodes.NoServer,
                Origin.Default,
                $"No name server is listed in {file}.",
                $"{conf.Servers[0]} is asked.",
                "Add a nameserver line, unless a server runs on this host."
            );
        }
    }
}
