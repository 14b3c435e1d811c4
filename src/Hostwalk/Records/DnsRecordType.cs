using System.Diagnostics.CodeAnalysis;

namespace Hostwalk;

/// <summary>A type of record, by its number. Cast a number to it for a type that has no name here.</summary>
[SuppressMessage("Naming", "CA1720", Justification = "PTR is the type's name in DNS.")]
public enum DnsRecordType : ushort
{
    /// <summary>An IPv4 address.</summary>
    A = 1,

    /// <summary>A name server of a zone.</summary>
    Ns = 2,

    /// <summary>The name that this one is an alias of.</summary>
    Cname = 5,

    /// <summary>The start of a zone.</summary>
    Soa = 6,

    /// <summary>A pointer to a name.</summary>
    Ptr = 12,

    /// <summary>Host information.</summary>
    Hinfo = 13,

    /// <summary>A mail exchange.</summary>
    Mx = 15,

    /// <summary>Text.</summary>
    Txt = 16,

    /// <summary>A responsible person.</summary>
    Rp = 17,

    /// <summary>An AFS database.</summary>
    Afsdb = 18,

    /// <summary>An IPv6 address.</summary>
    Aaaa = 28,

    /// <summary>A location.</summary>
    Loc = 29,

    /// <summary>A server of a service (RFC 2782).</summary>
    Srv = 33,

    /// <summary>A naming authority pointer.</summary>
    Naptr = 35,

    /// <summary>A key exchanger.</summary>
    Kx = 36,

    /// <summary>A certificate.</summary>
    Cert = 37,

    /// <summary>An alias of a whole subtree.</summary>
    Dname = 39,

    /// <summary>The options of EDNS, which cannot be looked up.</summary>
    Opt = 41,

    /// <summary>A delegation signer.</summary>
    Ds = 43,

    /// <summary>The fingerprint of an SSH key.</summary>
    Sshfp = 44,

    /// <summary>An IPsec key.</summary>
    Ipseckey = 45,

    /// <summary>A DNSSEC signature.</summary>
    Rrsig = 46,

    /// <summary>The next name of a signed zone.</summary>
    Nsec = 47,

    /// <summary>A key of a zone.</summary>
    Dnskey = 48,

    /// <summary>A DHCP identifier.</summary>
    Dhcid = 49,

    /// <summary>The next hashed name of a signed zone.</summary>
    Nsec3 = 50,

    /// <summary>How a zone hashes its names.</summary>
    Nsec3Param = 51,

    /// <summary>A TLS certificate association.</summary>
    Tlsa = 52,

    /// <summary>An S/MIME certificate association.</summary>
    Smimea = 53,

    /// <summary>A child's copy of DS.</summary>
    Cds = 59,

    /// <summary>A child's copy of DNSKEY.</summary>
    Cdnskey = 60,

    /// <summary>An OpenPGP key.</summary>
    Openpgpkey = 61,

    /// <summary>What a parent zone is to copy.</summary>
    Csync = 62,

    /// <summary>The digest of a zone.</summary>
    Zonemd = 63,

    /// <summary>A service binding (RFC 9460).</summary>
    Svcb = 64,

    /// <summary>A service binding for HTTP.</summary>
    Https = 65,

    /// <summary>The former type for sender policies.</summary>
    Spf = 99,

    /// <summary>A URI.</summary>
    Uri = 256,

    /// <summary>Who may issue certificates (RFC 8659).</summary>
    Caa = 257,
}
