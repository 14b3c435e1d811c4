using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>
/// A server that is asked over TLS or HTTPS. Reports give a server as an <see cref="IPEndPoint"/>, so this is one, whose text is
/// the URL without its path. Its address is the unspecified one if the URL has a name.
/// </summary>
internal sealed class EncryptedEndPoint : IPEndPoint
{
    private const int TlsPort = 853;

    private readonly string _text;

    private EncryptedEndPoint(string text, Uri url)
        : base(IPAddress.TryParse(url.IdnHost, out var address) ? address : IPAddress.Any, url.Port < 0 ? TlsPort : url.Port)
    {
        _text = text;
        Url = url;
    }

    public Uri Url { get; }

    public DnsProtocol Protocol => Url.Scheme == Uri.UriSchemeHttps ? DnsProtocol.Https : DnsProtocol.Tls;

    /// <summary>The name or address that its certificate must have.</summary>
    public string CertificateName => NameSyntax.WithoutFinalDot(Url.Fragment is ['#', .. var name] ? name : Url.IdnHost);

    /// <summary>Whether a server's entry is meant as a URL, rightly written or not.</summary>
    public static bool IsMeantBy(string? text) => text?.Contains("://", StringComparison.Ordinal) == true;

    /// <summary>
    /// A server's entry as a message may show it. The user, the path and the query of a URL may hold an account's key.
    /// </summary>
    public static string Redact(string text)
    {
        if (text.Split("://", 2) is not [var scheme, var rest])
        {
            return text;
        }

        return $"{scheme}://{rest.Split('/', '?')[0].Split('@')[^1]}";
    }

    /// <summary>Null unless it is <c>tls://HOST[:PORT][#NAME]</c> or <c>https://HOST[:PORT]/PATH</c>.</summary>
    public static EncryptedEndPoint? FromUrl(string text)
    {
        // A server's address is published as a template (RFC 8484, section 3), whose variable a POST leaves out.
        var expanded = text.Replace("{?dns}", "", StringComparison.Ordinal).Replace("{&dns}", "", StringComparison.Ordinal);
        if (
            expanded.Contains('{')
            || !Uri.TryCreate(expanded, UriKind.Absolute, out var url)
            || url is not { Host: not "", UserInfo: "", Port: not 0 }
        )
        {
            return null;
        }

        var isWellFormed = url.Scheme switch
        {
            "tls" => url.PathAndQuery == "/"
                && (url.Fragment == "" || Uri.CheckHostName(url.Fragment[1..]) != UriHostNameType.Unknown),
            "https" => url.Fragment == "",
            _ => false,
        };
        return isWellFormed ? new(text.Trim(), url) : null;
    }

    public override bool Equals(object? comparand) => comparand is EncryptedEndPoint other && other._text == _text;

    public override int GetHashCode() => _text.GetHashCode(StringComparison.Ordinal);

    public override string ToString() => Redact(_text);
}
