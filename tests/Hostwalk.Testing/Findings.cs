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

    private static string Text(Finding finding) => $"{finding} {finding.Fix} {finding.CorrectedLine}";
}
