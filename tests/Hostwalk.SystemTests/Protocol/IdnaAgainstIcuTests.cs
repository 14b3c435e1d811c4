using System.Globalization;
using Hostwalk.Protocol;

namespace Hostwalk.SystemTests.Protocol;

public class IdnaAgainstIcuTests
{
    private static readonly IdnMapping Icu = new();

    // Scripts with marks, joiners, compositions and mappings, and what lies around their edges.
    private static readonly (int First, int Last)[] Blocks =
    [
        (0x2D, 0x39),
        (0x41, 0x7A),
        (0xA0, 0x24F),
        (0x300, 0x36F),
        (0x370, 0x4FF),
        (0x591, 0x5F4),
        (0x610, 0x6FF),
        (0x900, 0xDFF),
        (0xE00, 0xFFF),
        (0x1100, 0x11FF),
        (0x1E00, 0x1FFF),
        (0x200B, 0x200D),
        (0x200C, 0x200D),
        (0x2100, 0x218F),
        (0x3041, 0x30FF),
        (0xAC00, 0xAC60),
        (0xFB00, 0xFBFF),
        (0xFE00, 0xFE0F),
        (0xFF10, 0xFFDC),
        (0x11000, 0x1137F),
        (0x1D400, 0x1D4FF),
        (0x1F600, 0x1F64F),
    ];

    [Fact]
    public void Every_code_point_converts_as_with_ICU()
    {
        NeedIcu();
        var labels =
            from code in Enumerable.Range(0x80, 0x110000 - 0x80)
            where Rune.IsValid(code) && code is not (0x3002 or 0xFF0E or 0xFF61)
            let text = char.ConvertFromUtf32(code)
            from label in IsAssigned(code) ? new[] { text, $"a{text}b" } : [text]
            select label;
        Assert.Empty(Differences(labels));
    }

    [Fact]
    public void Random_labels_convert_as_with_ICU()
    {
        NeedIcu();
        var dice = new Random(46);
        string Label()
        {
            var blocks = dice.GetItems(Blocks, 3);
            var codes = dice.GetItems(blocks, dice.Next(1, dice.Next(2) == 0 ? 6 : 30))
                .Select(block => dice.Next(block.First, block.Last + 1));
            return string.Concat(codes.Where(code => code is not ('.' or 0xFF61)).Select(char.ConvertFromUtf32));
        }

        var labels = Enumerable.Range(0, 100_000).Select(_ => Label()).Where(label => !Ascii.IsValid(label)).ToArray();
        Assert.Empty(Differences(labels));
        Assert.InRange(labels.Count(label => Ours(label) is not null), 20_000, 90_000);
    }

    private static bool IsAssigned(int code) =>
        CharUnicodeInfo.GetUnicodeCategory(code) is not (UnicodeCategory.OtherNotAssigned or UnicodeCategory.PrivateUse);

    // U+1F6DC came with Unicode 15.0, and 15.1 changed the mapping of the capital sharp s.
    private static void NeedIcu() =>
        Need(
            Theirs("e\u0301") == Theirs("\u00e9") && Theirs("\U0001F6DC") is not null && Theirs("\u1E9E") == "ss",
            "ICU with Unicode 15.0"
        );

    private static string[] Differences(IEnumerable<string> labels) =>
        [.. labels.AsParallel().Where(label => Ours(label) != Theirs(label)).Take(20).Select(Describe)];

    private static string Describe(string label) =>
        $"{string.Join(' ', label.EnumerateRunes().Select(rune => $"{rune.Value:X}"))}: {Ours(label)}, but ICU gives {Theirs(label)}";

    private static string Ours(string label) => Idna.TryToAscii(label, out var ascii, out _) ? ascii : null;

    private static string Theirs(string label)
    {
        try
        {
            return Icu.GetAscii(label);
        }
        catch (ArgumentException)
        {
            return null;
        }
    }
}
