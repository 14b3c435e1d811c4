using System.Text;

namespace Hostwalk;

/// <summary>An A or AAAA record.</summary>
public sealed class DnsAddressRecord : DnsRecord
{
    internal DnsAddressRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>The address.</summary>
    public IPAddress Address { get; internal init; } = IPAddress.None;
}

/// <summary>A record that is one name: CNAME, NS, PTR or DNAME.</summary>
public sealed class DnsNameRecord : DnsRecord
{
    internal DnsNameRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>That name, with its final dot.</summary>
    public string Target { get; internal init; } = "";
}

/// <summary>A server of a service (RFC 2782).</summary>
public sealed class DnsSrvRecord : DnsRecord
{
    internal DnsSrvRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>Lower ones are tried first.</summary>
    public ushort Priority { get; internal init; }

    /// <summary>Its share among those of one priority.</summary>
    public ushort Weight { get; internal init; }

    /// <summary>Where it listens.</summary>
    public ushort Port { get; internal init; }

    /// <summary>Its host name, with its final dot; <c>.</c> if there is no such service.</summary>
    public string Target { get; internal init; } = "";
}

/// <summary>A mail exchange.</summary>
public sealed class DnsMxRecord : DnsRecord
{
    internal DnsMxRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>Lower ones are tried first.</summary>
    public ushort Preference { get; internal init; }

    /// <summary>Its host name, with its final dot; <c>.</c> if the domain takes no mail (RFC 7505).</summary>
    public string Exchange { get; internal init; } = "";
}

/// <summary>Text, as one or more strings of bytes.</summary>
public sealed class DnsTxtRecord : DnsRecord
{
    internal DnsTxtRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>The strings, as they came.</summary>
    public IReadOnlyList<ReadOnlyMemory<byte>> Strings { get; internal init; } = [];

    /// <summary>Each string, read as UTF-8. It is the server's text, and may hold anything.</summary>
    public IReadOnlyList<string> Values => field ??= [.. Strings.Select(text => Encoding.UTF8.GetString(text.Span))];

    /// <summary>The strings joined, as SPF and DKIM read them, and then read as UTF-8.</summary>
    public string Text => field ??= Encoding.UTF8.GetString([.. Strings.SelectMany(text => text.ToArray())]);

    private protected override StringComparer Comparer => StringComparer.Ordinal;
}

/// <summary>The start of a zone.</summary>
public sealed class DnsSoaRecord : DnsRecord
{
    internal DnsSoaRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>The server that the zone comes from, with its final dot.</summary>
    public string PrimaryServer { get; internal init; } = "";

    /// <summary>Who keeps it; the first label is what stands before the @.</summary>
    public string Mailbox { get; internal init; } = "";

    /// <summary>Its version.</summary>
    public uint Serial { get; internal init; }

    /// <summary>How often a secondary looks for a new one.</summary>
    public TimeSpan Refresh { get; internal init; }

    /// <summary>How soon it looks again after a failure.</summary>
    public TimeSpan Retry { get; internal init; }

    /// <summary>How long it serves the zone without.</summary>
    public TimeSpan Expire { get; internal init; }

    /// <summary>How long "no such name" may be kept.</summary>
    public TimeSpan Minimum { get; internal init; }
}

/// <summary>Who may issue certificates for a name (RFC 8659).</summary>
public sealed class DnsCaaRecord : DnsRecord
{
    internal DnsCaaRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>128 means that an issuer must understand the tag.</summary>
    public byte Flags { get; internal init; }

    /// <summary>Such as <c>issue</c> or <c>iodef</c>.</summary>
    public string Tag { get; internal init; } = "";

    /// <summary>The tag's value, read as UTF-8. It is the server's text, and may hold anything.</summary>
    public string Value { get; internal init; } = "";

    private protected override StringComparer Comparer => StringComparer.Ordinal;
}

/// <summary>An SVCB or HTTPS record (RFC 9460).</summary>
public sealed class DnsSvcbRecord : DnsRecord
{
    internal DnsSvcbRecord(RecordHead head, string data)
        : base(head, data) { }

    /// <summary>Lower ones are tried first, and 0 makes the record an alias.</summary>
    public ushort Priority { get; internal init; }

    /// <summary>The host name, with its final dot; <c>.</c> is the owner itself, or for an alias no service.</summary>
    public string Target { get; internal init; } = "";

    /// <summary>Every parameter by its key, as it came.</summary>
    public IReadOnlyDictionary<ushort, ReadOnlyMemory<byte>> Parameters { get; internal init; } =
        new Dictionary<ushort, ReadOnlyMemory<byte>>();

    /// <summary>The protocols of <c>alpn</c>, such as <c>h2</c>.</summary>
    public IReadOnlyList<string> Protocols { get; internal init; } = [];

    /// <summary>The port, if it is not the scheme's.</summary>
    public ushort? Port { get; internal init; }

    /// <summary>The addresses of <c>ipv4hint</c> and <c>ipv6hint</c>.</summary>
    public IReadOnlyList<IPAddress> AddressHints { get; internal init; } = [];

    private protected override StringComparer Comparer => StringComparer.Ordinal;
}
