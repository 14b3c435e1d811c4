using System.Text.Json;

namespace Hostwalk.Cli.Output;

/// <summary>The JSON fields of each of the library's types. Fields may be added, and none may change.</summary>
internal static class JsonShapes
{
    public static Utf8JsonWriter Resolution(this Utf8JsonWriter json, Resolution resolution)
    {
        json.Text("name", resolution.Name)
            .Text("status", Words.Of(resolution.Status))
            .Text("canonicalName", resolution.CanonicalName)
            .Addresses("addresses", resolution.Addresses)
            .Text("source", resolution.Source)
            .Number("ttl", (long)resolution.TimeToLive.TotalSeconds);
        return resolution.Reason is null ? json : json.Text("reason", resolution.Reason);
    }

    /// <summary>The same, with <c>records</c> if they were asked for.</summary>
    public static Utf8JsonWriter Resolution(this Utf8JsonWriter json, Resolution resolution, Subject subject) =>
        subject == Subject.Records
            ? json.Resolution(resolution).Objects("records", resolution.Records, Record)
            : json.Resolution(resolution);

    public static void Record(Utf8JsonWriter json, DnsRecord record) =>
        json.Text("name", record.Name)
            .Text("type", record.Type.ToMnemonic())
            .Number("ttl", (long)record.TimeToLive.TotalSeconds)
            .Text("data", record.Data);

    public static Utf8JsonWriter Plan(this Utf8JsonWriter json, SearchPlan plan) =>
        json.Objects(
                "candidates",
                plan.Candidates,
                (item, candidate) =>
                    item.Text("name", candidate.Name).Text("reason", candidate.Reason).Text("origin", $"{candidate.Origin}")
            )
            .Text("reason", plan.Reason)
            .Objects("settings", plan.Settings, Setting);

    public static void Setting(Utf8JsonWriter json, Setting setting) =>
        json.Text("name", setting.Name).Text("value", setting.Value).Text("origin", $"{setting.Origin}");

    public static void Finding(Utf8JsonWriter json, Finding finding) =>
        json.Text("code", finding.Code)
            .Text("severity", Words.Of(finding.Severity))
            .Text("place", $"{finding.Place}")
            .Text("message", finding.Message)
            .Text("effect", finding.Effect)
            .Text("fix", finding.Fix)
            .Text("correctedLine", finding.CorrectedLine);

    public static void Outcome(Utf8JsonWriter json, ProfileOutcome outcome)
    {
        json.Text("profile", outcome.Profile)
            .Texts("candidates", outcome.Plan.Candidates)
            .Texts("differences", outcome.Differences);
        if (outcome.Explanation is { } explanation)
        {
            json.Resolution(explanation.Resolution).Objects("steps", explanation.Steps, Step);
        }
    }

    public static void Outcome(Utf8JsonWriter json, ServerOutcome outcome) =>
        json.Text("server", outcome.Server)
            .Text("origin", $"{outcome.Origin}")
            .Text("domain", outcome.Domain)
            .Flag("used", outcome.IsUsed)
            .Resolution(outcome.Resolution)
            .Objects("steps", outcome.Steps, Step);

    public static void Step(Utf8JsonWriter json, LookupStep step) =>
        (
            step switch
            {
                CacheStep cache => json.Text("kind", "cache").Flag("hit", cache.IsHit),
                AliasStep alias => json.Text("kind", "alias")
                    .Text("name", alias.Name)
                    .Text("target", alias.Target)
                    .Text("origin", $"{alias.Origin}"),
                SourceStep source => json.Text("kind", "source")
                    .Text("source", source.Source)
                    .Text("status", Words.Of(source.Status))
                    .Text("action", Words.Of(source.Action))
                    .Text("origin", $"{source.Origin}")
                    .Text("entry", source.Entry?.ToString()),
                QueryStep query => json.Text("kind", "query")
                    .Text("name", query.Name)
                    .Text("type", query.Type)
                    .Text("server", Words.Of(query.Server))
                    .Text("transport", Words.TransportOf(query))
                    .Text("outcome", Words.Of(query.Outcome))
                    .Texts("aliases", query.Aliases)
                    .Texts("addresses", query.Addresses)
                    .Objects("records", query.Records, Record)
                    .Number("ttl", (long)query.TimeToLive.TotalSeconds)
                    .Number("resends", query.Resends)
                    .Milliseconds(query.Elapsed)
                    .Flag("probe", query.IsProbe)
                    .Text("purpose", query.Purpose),
                CandidateStep candidate => json.Text("kind", "candidate")
                    .Text("name", candidate.Name)
                    .Text("outcome", Words.Of(candidate.Outcome))
                    .Text("searchDomain", candidate.SearchDomain)
                    .Milliseconds(candidate.Elapsed),
                StopStep stop => json.Text("kind", "stop").Text("cutShortBy", stop.CutShortBy?.Name),
                SortStep sort => json.Text("kind", "sort")
                    .Text("first", $"{sort.First}")
                    .Text("second", $"{sort.Second}")
                    .Number("rule", sort.Rule),
                _ => json,
            }
        ).Text("description", step.Description);
}
