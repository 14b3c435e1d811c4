namespace Hostwalk.Configuration;

/// <summary>Collects findings, and keeps a file with one mistake on every line from burying the rest.</summary>
internal sealed class FindingList
{
    private readonly List<Finding> _findings = [];
    private readonly Dictionary<string, int> _counts = [];

    public void Add(Finding finding)
    {
        var key = $"{finding.Code} {(int)finding.Severity} {finding.Place.Name}";
        var count = _counts.GetValueOrDefault(key) + 1;
        _counts[key] = count;
        if (count <= Limits.FindingsPerCode)
        {
            _findings.Add(finding);
        }
        else if (count == Limits.FindingsPerCode + 1)
        {
            _findings.Add(
                Finding.Note(
                    FindingCodes.MoreFindings,
                    finding.Place,
                    $"There are more findings of the kind {finding.Code} from here on.",
                    $"Only the first {Limits.FindingsPerCode} are listed.",
                    "Mend those, and check again."
                )
            );
        }
    }

    public void Note(string code, Origin place, string message, string effect, string fix, string? line = null) =>
        Add(Finding.Note(code, place, message, effect, fix, line));

    public void Warn(string code, Origin place, string message, string effect, string fix, string? line = null) =>
        Add(Finding.Warning(code, place, message, effect, fix, line));

    public Finding[] ToArray() => [.. _findings];
}
