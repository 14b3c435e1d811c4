namespace Hostwalk.Cli.Output;

internal static class FindingView
{
    public static void Draw(Page page, Finding finding, int indent) =>
        page.Table(
            [
                [
                    new(
                        Words.Of(finding.Severity).PadRight("warning".Length),
                        finding.Severity switch
                        {
                            FindingSeverity.Note => Tone.Strong,
                            FindingSeverity.Warning => Tone.Warning,
                            _ => Tone.Bad,
                        }
                    ),
                    Cell.Whole($"{finding.Place} ({finding.Code})", Tone.Faint),
                ],
                ["", $"{finding.Message} {finding.Effect}"],
                ["", finding.Fix],
                .. finding
                    .CorrectedLine?.Replace('\t', ' ')
                    .Split('\n')
                    .Select(Cell[] (line) => ["", Cell.Whole($"> {line}", Tone.Good)])
                    ?? [],
            ],
            flexible: 1,
            indent
        );
}
