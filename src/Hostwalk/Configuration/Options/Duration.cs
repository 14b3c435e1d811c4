using System.Globalization;

namespace Hostwalk.Configuration;

/// <summary>Reads a length of time as people write one.</summary>
/// <remarks>.NET's own parser takes "30" and "24:00:00" for days, and "5:00" for hours.</remarks>
internal static class Duration
{
    private const double Minute = 60;
    private const double Hour = 60 * Minute;
    private const double Day = 24 * Hour;

    /// <summary>
    /// The time of <c>30</c>, which is seconds, of <c>500ms</c> or <c>1h 30m</c>, or of <c>[DAYS.]HOURS:MINUTES:SECONDS</c>. Null
    /// for any other text, such as <c>5:00</c>, which may be minutes or hours.
    /// </summary>
    public static TimeSpan? Parse(string text)
    {
        var trimmed = text.Trim();
        var seconds = trimmed.Contains(':') ? OfClock(trimmed) : Number(trimmed) ?? OfUnits(trimmed);
        return seconds < TimeSpan.MaxValue.TotalSeconds ? TimeSpan.FromSeconds(seconds.Value) : null;
    }

    private static double? Number(string text)
    {
        var isRead = double.TryParse(text, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out var number);
        return isRead && double.IsFinite(number) ? number : null;
    }

    private static double? OfClock(string text)
    {
        if (text.Split(':') is not [var first, var minutes, var seconds])
        {
            return null;
        }

        var daysAndHours = first.Split('.') switch
        {
            [var hours] => Number(hours) * Hour,
            [var days, var hours] => (Number(days) * Day) + (Number(hours) * Hour),
            _ => null,
        };
        return daysAndHours + (Number(minutes) * Minute) + Number(seconds);
    }

    private static double? OfUnits(string text)
    {
        var digits = string.Concat(text.TakeWhile(letter => char.IsAsciiDigit(letter) || letter == '.'));
        var afterDigits = text[digits.Length..].TrimStart();
        var unit = string.Concat(afterDigits.TakeWhile(char.IsAsciiLetter));
        var rest = afterDigits[unit.Length..].TrimStart();
        var first = Number(digits) * SecondsOf(unit);
        return first is null || rest == "" ? first : first + OfUnits(rest);
    }

    // A capital M may be a month.
    private static double? SecondsOf(string unit) =>
        (unit == "M" ? "" : unit.ToLowerInvariant()) switch
        {
            "ms" or "msec" or "millisecond" or "milliseconds" => 0.001,
            "s" or "sec" or "secs" or "second" or "seconds" => 1,
            "m" or "min" or "mins" or "minute" or "minutes" => Minute,
            "h" or "hr" or "hrs" or "hour" or "hours" => Hour,
            "d" or "day" or "days" => Day,
            _ => null,
        };
}
