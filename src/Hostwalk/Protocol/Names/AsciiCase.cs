namespace Hostwalk.Protocol;

/// <summary>
/// Letter case as DNS and the C library know it: IDNA tells apart some letters that Unicode pairs by case. Also, any use of a
/// culture, even the invariant one, has the runtime load ICU, which would be a third of a first look-up.
/// </summary>
internal static class AsciiCase
{
    public static string ToLower(string text) =>
        text.AsSpan().ContainsAnyInRange('A', 'Z') ? string.Create(text.Length, text, ToLower) : text;

    public static void ToLower(Span<char> into, string text)
    {
        for (var i = 0; i < text.Length; i++)
        {
            into[i] = char.IsAsciiLetterUpper(text[i]) ? (char)(text[i] | 0x20) : text[i];
        }
    }
}
