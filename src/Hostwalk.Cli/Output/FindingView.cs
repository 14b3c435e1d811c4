namespace Hostwalk.Cli.Output;

internal static class FindingView
{
    public static void Draw(Page page, Finding finding, int indent) =>
        page.Table(
            [
                Head(finding),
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

    /// <summary>Only what was found, without its effect and its fix.</summary>
    public static void DrawMessage(Page page, Finding finding, int indent) =>
        page.Table([Head(finding), ["", finding.Message]], flexible: 1, indent);

    private static Cell[] Head(Finding finding) =>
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
        ];
}
