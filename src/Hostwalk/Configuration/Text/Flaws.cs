namespace Hostwalk.Configuration;

/// <summary>The ways of saving or typing a line that the default reading forgives.</summary>
[Flags]
internal enum Flaws
{
    None = 0,
    ByteOrderMark = 1 << 0,
    ZeroByte = 1 << 1,
    LegacyEncoding = 1 << 2,
    CrLf = 1 << 3,
    OtherLineEnd = 1 << 4,
    NoFinalNewline = 1 << 5,
    Indent = 1 << 6,
    OddSpace = 1 << 7,
    KeywordCase = 1 << 8,
    TrailingComment = 1 << 9,
    Punctuation = 1 << 10,
    SeveralServers = 1 << 11,
}
