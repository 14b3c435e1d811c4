namespace Hostwalk.Configuration;

/// <summary>What a reader is given: a file's content, whose rules to read it by, and where to put findings.</summary>
internal sealed record ConfigFile(string Path, ReadOnlyMemory<byte> Bytes, Dialect Dialect, FindingList Findings)
{
    public List<Line> Lines() => Line.Split(Bytes.Span, Dialect.EndsLinesAtZero);

    public Origin At(Line line) => Origin.File(Path, line.Number);
}

/// <summary>Mends the typing of one line that is no comment, and adds what it mended to the flaws.</summary>
internal delegate string Tidy(string line, ref Flaws flaws);

/// <summary>What the forgiving reading needs to know about a kind of file.</summary>
/// <param name="Tidy">Its repairs to a line's typing.</param>
/// <param name="Meaning">The settings that a file holds, so that a line can be compared before and after repair.</param>
internal sealed record FileFormat(Tidy Tidy, Func<ConfigFile, IEnumerable<Setting>> Meaning)
{
    public int MostBytes { get; init; } = Limits.OtherFileBytes;

    /// <summary>
    /// Whether glibc, by default, reads it once for a process. No program then expects an edit to show at once.
    /// </summary>
    public bool IsReadOnce { get; init; }

    /// <summary>
    /// If set, only lines with one of these bytes need tidying, which spares a huge file a string for each line.
    /// </summary>
    public ByteSet? Suspects { get; init; }
}

/// <summary>A value and what set it.</summary>
internal sealed record Sourced<T>(T Value, Origin Origin)
{
    public Setting ToSetting(string name) => new(name, $"{Value}", Origin);
}
