using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics;

/// <summary>The domains under which the public can register names, in the format of publicsuffix.org.</summary>
internal sealed class PublicSuffixes
{
    private const string SystemList = "/usr/share/publicsuffix/public_suffix_list.dat";

    // Without the list, the common ones must do. Every top-level domain of two letters is a country's.
    private const string Fallback =
        "com net org edu gov info biz app dev cloud xyz "
        + "co.uk org.uk ac.uk com.au edu.au co.nz co.jp ac.jp com.br com.cn co.in co.za com.mx";

    private readonly HashSet<string> _rules = new(StringComparer.OrdinalIgnoreCase);

    // The list's private section holds the domains of cloud providers, which their own machines rightly search.
    public PublicSuffixes(IEnumerable<string> lines) =>
        _rules.UnionWith(
            from line in lines.TakeWhile(line => !line.Contains("===BEGIN PRIVATE DOMAINS===", StringComparison.Ordinal))
            let rule = line.Trim().Split(' ')[0]
            where rule is not ("" or ['/', '/', ..])
            select Idna.TryToAscii(rule, out var ascii, out _) ? ascii : rule
        );

    public static PublicSuffixes Installed => field ??= new(Read());

    public bool Contains(string domain) =>
        _rules.Contains(domain)
        || (
            domain.Split('.', 2) is [_, var parent]
                ? _rules.Contains($"*.{parent}") && !_rules.Contains($"!{domain}")
                : domain.Length == 2 && domain.All(char.IsAsciiLetter)
        );

    private static string[] Read()
    {
        try
        {
            return File.ReadAllLines(SystemList);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException)
        {
            return Fallback.Split(' ');
        }
    }
}
