using System.Text;

namespace Hostwalk.Protocol;

/// <summary>The encoding of RFC 3492. .NET's own comes only with checks that differ with and without ICU.</summary>
internal static class Punycode
{
    private const string Digits = "abcdefghijklmnopqrstuvwxyz0123456789";
    private const int Radix = 36;
    private const int LowestThreshold = 1;
    private const int HighestThreshold = 26;

    /// <summary>Encodes a label. One that is short enough for DNS cannot overflow.</summary>
    public static string Encode(List<int> codes)
    {
        var text = new StringBuilder(string.Concat(codes.Where(code => code < 0x80).Select(code => (char)code)));
        var plain = text.Length;
        var done = plain;
        text.Append(plain > 0 ? "-" : "");
        var floor = 0x80;
        var bias = 72;
        var delta = 0;
        foreach (var next in codes.Where(code => code >= 0x80).Distinct().Order())
        {
            delta += (next - floor) * (done + 1);
            foreach (var code in codes)
            {
                delta += code < next ? 1 : 0;
                if (code == next)
                {
                    AppendNumber(text, delta, bias);
                    bias = Adapt(delta, done + 1, isFirst: done == plain);
                    delta = 0;
                    done++;
                }
            }

            delta++;
            floor = next + 1;
        }

        return text.ToString();
    }

    private static void AppendNumber(StringBuilder text, int number, int bias)
    {
        for (var place = Radix; ; place += Radix)
        {
            var threshold = Math.Clamp(place - bias, LowestThreshold, HighestThreshold);
            if (number < threshold)
            {
                text.Append(Digits[number]);
                return;
            }

            text.Append(Digits[threshold + ((number - threshold) % (Radix - threshold))]);
            number = (number - threshold) / (Radix - threshold);
        }
    }

    // Section 6.1, with its damp of 700 and its skew of 38.
    private static int Adapt(int delta, int count, bool isFirst)
    {
        delta /= isFirst ? 700 : 2;
        delta += delta / count;
        var bias = 0;
        for (; delta > (Radix - LowestThreshold) * HighestThreshold / 2; bias += Radix)
        {
            delta /= Radix - LowestThreshold;
        }

        return bias + (Radix * delta / (delta + 38));
    }
}
