using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>Which requests are one and the same to the cache.</summary>
internal static class CacheKey
{
    /// <summary>No longer text is a name in DNS, so none is kept.</summary>
    public const int LongestName = 255;

    /// <summary>Whether the request's key is in lower case, and the request itself is not.</summary>
    public static bool IsFolded(Request request, Lookup lookup) =>
        request.Name.Length <= LongestName
        && request.Name.AsSpan().ContainsAnyInRange('A', 'Z')
        && !lookup.MindsCase(request.Name);

    public static Request Of(Request request, Lookup lookup) =>
        IsFolded(request, lookup) ? request with { Name = AsciiCase.ToLower(request.Name) } : request;

    /// <summary>Whether a key is for a name, in any spelling. Null covers every key.</summary>
    public static bool Covers(string? name, Request key) => name is null || Bare(key.Name) == Bare(name);

    /// <summary>What all spellings of a name share: its ASCII form in lower case, without a final dot.</summary>
    public static string Bare(string name) =>
        AsciiCase.ToLower(NameSyntax.WithoutFinalDot(Idna.TryToAscii(name, out var ascii, out _) ? ascii : name));
}
