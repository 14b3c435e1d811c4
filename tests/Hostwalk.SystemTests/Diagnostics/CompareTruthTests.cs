using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Hostwalk.SystemTests.Diagnostics;

/// <summary>
/// Holds <c>compare</c> to its word on every recorded case where the resolvers differ. Each rule has a trigger, and taking
/// that out of the case must change what glibc or the other profile does.
/// </summary>
public class CompareTruthTests
{
    private static readonly (string Rule, Func<Case, Case> WithoutTrigger)[] Triggers =
    [
        ("carriage returns", each => Edit(each, "resolv.conf", "\r", "")),
        ("indented lines", each => Edit(each, "resolv.conf", @"(?m)^[ \t]+", "")),
        ("over 254 characters", each => Edit(each, "resolv.conf", "(?m)^.{255,}$", "")),
        ("given twice", each => Edit(each, "resolv.conf", @"(\w+):\d+(?=.*\1:)", "")),
        ("line without domains", each => Edit(each, "resolv.conf", @"(?m)^(search|domain)\s*$", "")),
        ("another word for search", each => Edit(each, "resolv.conf", @"(?m)^(domain \S+).*", "$1")),
        ("drops \".\"", each => Edit(each, "resolv.conf", @"(?m) \.(?= |$)", "")),
        ("the option (\\S+) at", each =>
            Edit(each, "resolv.conf", @"no.tld.query|no-aaaa|use-?vc|\btcp|rotate", "") with
            {
                Env = [],
            }
        ),
        ("reads (ndots|attempts|timeout) as", each => Edit(each, "resolv.conf", @"(ndots|attempts|timeout):\S*", "$1:1")),
        ("reads the search list as", each =>
            Edit(each, "resolv.conf", @"(?m)^.*(search|domain).*$", "") with
            {
                HostName = "monet",
                Env = [],
            }
        ),
        ("reads the name servers as|as 0.0.0.0", each =>
            Edit(each, "resolv.conf", @"(?m)^.*nameserver.*$|\A", "nameserver 127.0.0.2\n")
        ),
        ("LOCALDOMAIN|HOSTALIASES|alias's target", each => each with { Env = [] }),
        ("host name's domain", each => each with { HostName = "monet" }),
        ("parents of the local domain", each =>
            Edit(each, "resolv.conf", "(?m)^domain", "search") with
            {
                HostName = "monet",
                Env = [],
            }
        ),
        ("nsswitch.conf|reads the sources as", each => Edit(each, "nsswitch.conf", "(?s).+", "hosts: files dns\n")),
        ("exact case", each =>
            Edit(each, "hosts", "[A-Z]", match => match.Value.ToLowerInvariant()) with
            {
                Name = each.Name.ToLowerInvariant(),
            }
        ),
        ("hosts line that is indented", each => Edit(each, "hosts", @"(?m)^[ \t]*(.*?)\r?$", "$1\n")),
        ("ignores a final dot", each => Edit(each, "hosts", @"\.(?=\s)", "") with { Name = each.Name.TrimEnd('.') }),
        ("every matching line", each => each with { Env = new(each.Env) { ["RESOLV_MULTI"] = "on" } }),
        ("hosts entry of the other family|take ::1", each => each with { Family = "any" }),
        ("zones? .*in the hosts file", each => Edit(each, "hosts", @"(?m)^(\S*%\S*|[\dx]+(\.[\dx]+){0,2}|0\S+)\s.*", "")),
        ("mapped IPv4", each =>
            Zone(Edit(each, "hosts", "::ffff:", ""), NoReplies) with
            {
                Name = each.Name.Replace("::ffff:", ""),
            }
        ),
        ("four decimal parts", each => each with { Name = "192.0.2.9" }),
        ("address of the other family", each => each with { Family = "any" }),
        ("any zone|unknown zone", each => each with { Name = each.Name.Split('%')[0] }),
        ("any name that fits|takes as a name only|no host name", each => each with { Name = "plain" }),
        ("DNS cannot carry|too long or lies under", each =>
            Edit(each, "resolv.conf", @"\S{64,}|\S*(\.\.|onion)\S*", "") with
            {
                Name = "plain",
            }
        ),
        ("has ndots dots|every suffix first", each => each with { Name = $"{each.Name}." }),
        ("exists without an address|CNAME without an address", each =>
            Zone(each, entry => NoReplies(entry) with { Cname = null, A = ["192.0.2.9"], Aaaa = ["2001:db8::9"] })
        ),
        ("whatever their owner", each => Zone(each, NoReplies)),
        ("class IN", each =>
            Zone(Edit(each, "resolv.conf", "_", ""), entry => SoundReplies(entry) with { Cname = null }) with
            {
                Name = Regex.Replace(each.Name, @"_|-(?=\.|$)|(?<=\.|^)-", ""),
            }
        ),
        ("reports a missing name", each => each with { Zone = new()
                {
                    [each.Name.TrimEnd('.').ToLowerInvariant()] = ZoneEntry.Of("192.0.2.9", "2001:db8::9"),
                }, Servers = [], Env = [] }),
        ("at most 48", each =>
            Zone(Edit(each, "hosts", @"(?s)^(.{200}).*", "$1\n"), entry => entry with { A = [.. entry.A.Take(2)], Aaaa = [] })
        ),
        (
            "any error|no server will answer|query for either|family by itself|EDNS|plain queries|over TCP|last word|next server|first reply wins|timeout",
            each => Zone(each, entry => new() { A = ["192.0.2.9"], Aaaa = ["2001:db8::9"] }) with { Servers = [] }
        ),
    ];

    [Fact]
    public async Task Each_rule_that_is_named_made_a_difference_and_each_difference_has_a_rule()
    {
        var cases = RecordedCases.ByFile.SelectMany(file => file).Where(Differs).ToArray();
        var faults = new ConcurrentBag<string>();
        await Parallel.ForEachAsync(cases, RecordedCases.SideBySide, async (each, _) =>
        {
            var sides = await CompareAsync(each);
            foreach (var (profile, side) in sides)
            {
                var rules = side["differences"].AsArray().Select(rule => $"{rule}").ToArray();
                if (rules is [] && Addresses(side) != Addresses(sides["glibc"]))
                {
                    faults.Add($"{each.Id}: no rule for {profile}");
                }

                foreach (var rule in rules)
                {
                    var cure = Array.Find(Triggers, trigger => Regex.IsMatch(rule, trigger.Rule)).WithoutTrigger;
                    var cured = cure is null ? sides : await CompareAsync(cure(each));
                    if (Conduct(cured[profile]) == Conduct(side) && Conduct(cured["glibc"]) == Conduct(sides["glibc"]))
                    {
                        faults.Add($"{each.Id}: nothing hangs on \"{rule}\"");
                    }
                }
            }
        });
        Assert.InRange(cases.Length, 200, int.MaxValue);
        Assert.True(faults.IsEmpty, string.Join('\n', faults.Order()));
    }

    private static bool Differs(Case each) =>
        each.Family is not ("reverse" or "txt")
        && each.Expect.Values.DistinctBy(outcome =>
                $"{outcome.Status} {string.Join(' ', outcome.Addresses?.Order().AsEnumerable() ?? [])}"
            )
            .Count() > 1;

    private static async Task<Dictionary<string, JsonNode>> CompareAsync(Case each)
    {
        var (ending, _) = await RecordedCases.RunAsync(each, ["compare", "--json", .. each.FamilyFlags, "--", each.Name]);
        return JsonNode.Parse(ending.Output)["profiles"].AsArray().ToDictionary(side => $"{side["profile"]}");
    }

    private static string Addresses(JsonNode side) =>
        string.Join(' ', side["addresses"].AsArray().Select(item => $"{item}").Order());

    private static string Conduct(JsonNode side)
    {
        var asked = side["steps"].AsArray().Where(step => $"{step["kind"]}" == "candidate").Select(step => step["name"]);
        return $"{side["status"]} {Addresses(side)} {string.Join(' ', asked)}";
    }

    private static ZoneEntry NoReplies(ZoneEntry entry) =>
        entry with
        {
            Reply = null,
            ReplyA = null,
            ReplyAaaa = null,
            Aaaa = [.. entry.Aaaa.Where(address => !address.Contains("ffff"))],
        };

    // With no address in its place, the name would end as "no data", which the resolvers report differently by another rule.
    private static ZoneEntry SoundReplies(ZoneEntry entry) =>
        entry.ReplyA is null ? NoReplies(entry) : NoReplies(entry) with { A = ["192.0.2.9"] };

    private static Case Zone(Case each, Func<ZoneEntry, ZoneEntry> change) =>
        each with
        {
            Zone = each.Zone.ToDictionary(entry => entry.Key, entry => change(entry.Value)),
        };

    private static Case Edit(Case each, string file, string pattern, string replacement) =>
        Edit(each, file, pattern, match => match.Result(replacement));

    private static Case Edit(Case each, string file, string pattern, MatchEvaluator replace)
    {
        var text = Encoding.UTF8.GetString(each.FileBytes().GetValueOrDefault(file, []));
        return each with { Files = new(each.Files) { [file] = Regex.Replace(text, pattern, replace) } };
    }
}
