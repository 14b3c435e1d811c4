namespace Hostwalk.Testing;

internal static class Findings
{
    /// <summary>Requires just these warnings in this order, with all the words somewhere in the first.</summary>
    public static void Warns(this IEnumerable<Finding> findings, string codes, params string[] words)
    {
        var warnings = findings.Where(finding => finding.Severity != FindingSeverity.Note).ToArray();
        Assert.Equal(codes, string.Join(' ', warnings.Select(finding => finding.Code)));
        Assert.All(words, word => Assert.Contains(word, Text(warnings[0])));
    }

    public static void Notes(this IEnumerable<Finding> findings, string code, params string[] words)
    {
        findings.Warns("");
        var note = Assert.Single(findings, finding => finding.Code == code);
        Assert.All(words, word => Assert.Contains(word, Text(note)));
    }

    /// <summary>The findings of a look-up on the real clock, whose probes must keep to the listed servers.</summary>
    public static async Task<IReadOnlyList<Finding>> DiagnoseAsync(
        this TestHost host,
        string name,
        AddressFamily family = default,
        ResolverProfile profile = default
    )
    {
        host.Time = TimeProvider.System;
        var resolver = host.Resolver(options => options.Profile = profile);
        var explanation = await resolver.ExplainAsync(name, family).WaitAsync(Patience);
        var listed = resolver
            .Configuration.Settings.Where(setting => setting.Name == "nameserver")
            .Select(setting => setting.Value);
        Assert.All(host.Servers.Log, inquiry => Assert.Contains($"{inquiry.Server}", listed));
        return explanation.Findings;
    }

    private static string Text(Finding finding) => $"{finding} {finding.Fix} {finding.CorrectedLine}";
}
