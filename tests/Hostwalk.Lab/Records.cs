using System.Text.RegularExpressions;

namespace Hostwalk.Lab;

/// <summary>Resource records in wire form. A null owner points at the question.</summary>
public static class Records
{
    public const int UsualTimeToLive = 300;

    public static byte[] OptWith(byte[] options) => [0, .. Words(41, 1232, 0, 0, options.Length), .. options];

    /// <summary>The option of RFC 8914.</summary>
    public static byte[] ExtendedError(int code, string text) =>
        [.. Words(15, 2 + Encoding.UTF8.GetByteCount(text), code), .. Encoding.UTF8.GetBytes(text)];

    public static byte[] Address(string? owner, string address, int timeToLive = UsualTimeToLive) =>
        Any(owner, address.Contains(':') ? 28 : 1, timeToLive, IPAddress.Parse(address).GetAddressBytes());

    public static byte[] Cname(string? owner, string target, int timeToLive = UsualTimeToLive) =>
        Any(owner, 5, timeToLive, Name(target));

    public static byte[] Ptr(string? owner, string target, int timeToLive = UsualTimeToLive) =>
        Any(owner, 12, timeToLive, Name(target));

    public static byte[] Soa(int timeToLive = UsualTimeToLive, int minimum = UsualTimeToLive) =>
        Any(".", 6, timeToLive, [0, 0, .. Words(0, 1, 0, 300, 0, 300, 0, 300, minimum >> 16, minimum)]);

    public static byte[] Any(string? owner, int type, int timeToLive, byte[] data) =>
        [.. owner is null ? [0xC0, 12] : Name(owner), .. Words(type, 1, timeToLive >> 16, timeToLive, data.Length), .. data];

    /// <summary>The data of an SRV record.</summary>
    public static byte[] Srv(int priority, int weight, int port, string target) =>
        [.. Words(priority, weight, port), .. Name(target)];

    /// <summary>The data of a TXT record.</summary>
    public static byte[] Strings(params string[] texts) =>
        [.. texts.Select(Label).SelectMany(text => text.Prepend((byte)text.Length))];

    public static byte[] Words(params int[] words) => [.. words.SelectMany(word => new[] { (byte)(word >> 8), (byte)word })];

    /// <summary>A name in wire form. <c>\DDD</c> is a byte.</summary>
    public static byte[] Name(string name) =>
        [
            .. name.Split('.', StringSplitOptions.RemoveEmptyEntries)
                .Select(Label)
                .SelectMany(label => label.Prepend((byte)label.Length)),
            0,
        ];

    private static byte[] Label(string text)
    {
        var bytes = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(text));
        return Encoding.Latin1.GetBytes(
            Regex.Replace(bytes, @"\\(\d{3})", escape => $"{(char)int.Parse(escape.Groups[1].Value, provider: null)}")
        );
    }
}
