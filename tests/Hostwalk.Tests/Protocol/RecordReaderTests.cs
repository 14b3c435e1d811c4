using CsCheck;
using Hostwalk.Profiles.Glibc;
using Hostwalk.Protocol;
using Other = ARSoft.Tools.Net.Dns;

namespace Hostwalk.Tests.Protocol;

/// <summary>Each reader of records against ARSoft.Tools.Net, on the same random messages.</summary>
public class RecordReaderTests
{
    private static readonly Gen<byte[]> Text = Gen.String[Gen.Char[' ', '~'], 0, 200]
        .Select(text => (byte[])[(byte)text.Length, .. Encoding.ASCII.GetBytes(text)]);

    // Half of them end in a pointer to the question.
    private static readonly Gen<byte[]> Name = Gen.Select(
        Gen.String[Gen.Char["abcXYZ019_"], 1, 40].Array[0, 3],
        Gen.Bool,
        (labels, isCompressed) =>
            (byte[])[.. Records.Name(string.Join('.', labels))[..^1], .. isCompressed ? [0xC0, 12] : new byte[1]]
    );

    [Fact]
    public void Srv() =>
        Agree<DnsSrvRecord, Other.SrvRecord>(
            DnsRecordType.Srv,
            Joined(Bytes(6), Name),
            ours => (ours.Priority, ours.Weight, ours.Port, ours.Target),
            theirs => (theirs.Priority, theirs.Weight, theirs.Port, $"{theirs.Target}")
        );

    [Fact]
    public void Mx() =>
        Agree<DnsMxRecord, Other.MxRecord>(
            DnsRecordType.Mx,
            Joined(Bytes(2), Name),
            ours => (ours.Preference, ours.Exchange),
            theirs => (theirs.Preference, $"{theirs.ExchangeDomainName}")
        );

    [Fact]
    public void Names()
    {
        Agree<DnsNameRecord, Other.CNameRecord>(
            DnsRecordType.Cname,
            Name,
            ours => ours.Data,
            theirs => $"{theirs.CanonicalName}"
        );
        Agree<DnsNameRecord, Other.NsRecord>(
            DnsRecordType.Ns,
            Name,
            ours => ours.Target,
            theirs => $"{theirs.NameServer}"
        );
        Agree<DnsNameRecord, Other.PtrRecord>(
            DnsRecordType.Ptr,
            Name,
            ours => ours.Data,
            theirs => $"{theirs.PointerDomainName}"
        );
    }

    [Fact]
    public void Addresses()
    {
        Agree<DnsAddressRecord, Other.ARecord>(DnsRecordType.A, Bytes(4), ours => ours.Address, theirs => theirs.Address);
        Agree<DnsAddressRecord, Other.AaaaRecord>(DnsRecordType.Aaaa, Bytes(16), ours => ours.Address, theirs => theirs.Address);
    }

    [Fact]
    public void Soa() =>
        Agree<DnsSoaRecord, Other.SoaRecord>(
            DnsRecordType.Soa,
            Joined(Name, Name, Bytes(20)),
            ours =>
                (
                    ours.PrimaryServer,
                    Dotted(ours.Mailbox),
                    ours.Serial,
                    ours.Refresh,
                    ours.Retry,
                    ours.Expire,
                    ours.Minimum
                ),
            theirs =>
                (
                    $"{theirs.MasterName}",
                    $"{theirs.ResponsibleName}",
                    theirs.SerialNumber,
                    Seconds((uint)theirs.RefreshInterval),
                    Seconds((uint)theirs.RetryInterval),
                    Seconds((uint)theirs.ExpireInterval),
                    Seconds((uint)theirs.NegativeCachingTTL)
                )
        );

    [Fact]
    public void Txt() =>
        Agree<DnsTxtRecord, Other.TxtRecord>(
            DnsRecordType.Txt,
            Text.Array[1, 4].Select(strings => strings.SelectMany(text => text).ToArray()),
            ours => string.Join('\n', ours.Values),
            theirs => string.Join('\n', theirs.TextParts)
        );

    [Fact]
    public void Caa() =>
        Agree<DnsCaaRecord, Other.CAARecord>(
            DnsRecordType.Caa,
            Joined(
                Bytes(1),
                Gen.String[Gen.Char["abz09"], 1, 15].Select(tag => Records.Strings(tag)),
                Text.Select(text => text[1..])
            ),
            ours => (ours.Flags, ours.Tag, ours.Value),
            theirs => (theirs.Flags, theirs.Tag, theirs.Value)
        );

    [Fact]
    public void Svcb()
    {
        static Gen<byte[]> Parameter(int key, Gen<byte[]> value) =>
            value.Select(bytes => (byte[])[.. Records.Words(key, bytes.Length), .. bytes]);
        var protocols = Gen.String[Gen.Char["h23-q"], 1, 5].Array[1, 3].Select(Records.Strings);
        Agree<DnsSvcbRecord, Other.SvcBRecord>(
            DnsRecordType.Svcb,
            Joined(
                Bytes(2),
                Name,
                Parameter(1, protocols),
                Parameter(3, Bytes(2)),
                Parameter(4, Bytes(8)),
                Parameter(6, Bytes(16))
            ),
            ours =>
                $"{ours.Priority} {ours.Target} alpn={string.Join(',', ours.Protocols)} port={ours.Port} "
                + $"ipv4hint={ours.AddressHints[0]},{ours.AddressHints[1]} ipv6hint={ours.AddressHints[2]}",
            theirs => $"{theirs.Priority} {theirs.Target} {string.Join(' ', theirs.Parameters.Values)}".Replace("\"", "")
        );
    }

    [Fact]
    public void Raw() =>
        Agree<DnsRecord, Other.UnknownRecord>(
            (DnsRecordType)65280,
            Gen.Byte.Array[1, 300],
            ours => Convert.ToHexString(ours.RawData.Span),
            theirs => Convert.ToHexString(theirs.RecordData)
        );

    private static Gen<byte[]> Bytes(int count) => Gen.Byte.Array[count];

    private static Gen<byte[]> Joined(params Gen<byte[]>[] parts) =>
        parts.Aggregate((left, right) => Gen.Select(left, right, (byte[] a, byte[] b) => (byte[])[.. a, .. b]));

    private static string Dotted(string name) => name == "." ? name : $"{name}.";

    private static void Agree<TOurs, TTheirs>(
        DnsRecordType type,
        Gen<byte[]> data,
        Func<TOurs, object> ours,
        Func<TTheirs, object> theirs
    ) =>
        ForAll(
            data,
            bytes =>
            {
                byte[] message =
                [
                    .. Records.Words(7, 0x8180, 1, 1, 0, 0),
                    .. Records.Name("db.example"),
                    .. Records.Words((int)type, 1),
                    .. Records.Any(null, (int)type, 60, bytes),
                ];
                var question = new Question("db.example", type) { IsForRecords = true };
                var read = new GlibcReplies().Read(message, question, isDatagram: false).Records.Single();
                var other = Other.DnsMessage.Parse(message).AnswerRecords.Single();
                Assert.Equal(theirs(Assert.IsAssignableFrom<TTheirs>(other)), ours(Assert.IsType<TOurs>(read)));
            },
            count: 500
        );
}
