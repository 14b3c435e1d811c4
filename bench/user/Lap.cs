using System.Globalization;

namespace Hostwalk.Bench;

/// <summary>One run of the work: how many answers were right, and how long it took.</summary>
/// <param name="Right">The right answers.</param>
/// <param name="Seconds">By the clock.</param>
/// <param name="CpuSeconds">Of all threads; zero if it was not measured.</param>
/// <param name="Remark">Anything else.</param>
internal sealed record Lap(int Right, double Seconds, double CpuSeconds = 0, string Remark = "")
{
    public static Lap Parse(string line)
    {
        var words = line.Trim().Split(' ', 4);
        var numbers = Array.ConvertAll(words[..3], word => double.Parse(word, CultureInfo.InvariantCulture));
        return new((int)numbers[0], numbers[1], numbers[2], words.ElementAtOrDefault(3) ?? "");
    }

    public string ToLine() => FormattableString.Invariant($"{Right} {Seconds} {CpuSeconds} {Remark}");
}
