using System.Diagnostics.CodeAnalysis;

namespace Hostwalk.Protocol;

internal enum RequestKind : byte
{
    /// <summary>The addresses of a name, in one family or both.</summary>
    Addresses,

    /// <summary>The name of an address.</summary>
    Name,

    /// <summary>The records of a name, of one type.</summary>
    Records,
}

/// <summary>What is asked.</summary>
internal readonly record struct Request
{
    private Request(RequestKind kind, string name, AddressFamily family)
    {
        Kind = kind;
        Name = name;
        Family = family;
    }

    /// <summary>The name as the caller gave it, or the address as text.</summary>
    public string Name { get; init; }

    /// <summary>The family of the addresses that are wanted.</summary>
    public AddressFamily Family { get; }

    public RequestKind Kind { get; }

    /// <summary>The type of the records that are wanted; zero for any other kind.</summary>
    public DnsRecordType Type { get; private init; }

    /// <summary>The address whose name is wanted; null for any other kind.</summary>
    public IPAddress? Address =>
        Kind == RequestKind.Name ? NumericAddress.Parse(Name, AddressSyntax.Zones)?.KeepZone(_ => 0) : null;

    // The generated ones would go through a comparer for each enum, which the JIT must make first.
    public bool Equals(Request other) => Name == other.Name && Family == other.Family && Kind == other.Kind && Type == other.Type;

    public override int GetHashCode() => Name.GetHashCode() + (int)Family + (int)Type;

    /// <summary>The same request with its name in ASCII. If there is no such form, it is left as it is.</summary>
    public bool TryToAscii(out Request ascii, [NotNullWhen(false)] out HostNameError? error)
    {
        var isConverted =
            Kind == RequestKind.Records
                ? EscapedName.TryToAscii(Name, out var name, out error)
                : Idna.TryToAscii(Name, out name, out error);
        ascii = isConverted ? this with { Name = name } : this;
        return isConverted;
    }

    public static Request ForAddresses(string name, AddressFamily family) => new(RequestKind.Addresses, name, family);

    public static Request ForRecords(string name, DnsRecordType type) =>
        new(RequestKind.Records, name, AddressFamily.Unspecified) { Type = type };

    public static Request ForName(IPAddress address) => new(RequestKind.Name, address.ToString(), AddressFamily.Unspecified);
}
