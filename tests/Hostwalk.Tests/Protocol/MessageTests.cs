using CsCheck;
using Hostwalk.Profiles.Glibc;
using Hostwalk.Protocol;
using Other = ARSoft.Tools.Net;

namespace Hostwalk.Tests.Protocol;

/// <summary>The codec against ARSoft.Tools.Net, which shares nothing with it.</summary>
public class MessageTests
{
    private static readonly Gen<string> Labels = Gen.String[Gen.Char["abcXYZ019_"], 1, 40];
    private static readonly Gen<string> Names = Labels.Array[1, 4].Select(labels => string.Join('.', labels));

    private static readonly Gen<Question> Questions = Gen.Select(
        Names,
        Gen.OneOf(DnsRecordType.A, DnsRecordType.Aaaa, DnsRecordType.Ptr),
        Gen.OneOf<ushort>(0, 1200, 1232),
        Gen.Bool,
        (name, type, size, wantsAd) => new Question(name, type, size, wantsAd)
    );

    [Fact]
    public void Another_library_reads_our_queries() =>
        ForAll(
            Gen.Select(Questions, Gen.UShort),
            sample =>
            {
                var (question, id) = sample;
                var read = Other.Dns.DnsMessage.Parse(Write(question, id));
                var asked = Assert.Single(read.Questions);
                Assert.Equal(
                    (id, question.Name + ".", (int)question.Type, question.EdnsSize, question.WantsAdBit, true),
                    (
                        read.TransactionID,
                        $"{asked.Name}",
                        (int)asked.RecordType,
                        read.EDnsOptions?.UdpPayloadSize ?? 0,
                        read.IsAuthenticData,
                        read.IsRecursionDesired
                    )
                );
            }
        );

    [Fact]
    public void A_name_survives_the_round_trip() =>
        ForAll(
            Questions,
            question =>
                Assert.Equal(
                    question.Name,
                    WireName.ToText(
                        new Message(Write(question, 1)).ExpandName(Question.HeaderBytes, new byte[Question.MostNameBytes])
                    )
                )
        );

    [Fact]
    public void We_read_a_chain_as_another_library_does()
    {
        var addresses = Gen.Byte.Array[16].Select(bytes => $"{new IPAddress(bytes)}").Array[1, 5];
        ForAll(
            Gen.Select(Names.ArrayUnique[1, 5], addresses, Gen.Int[0, 100_000].Array[10]),
            sample =>
            {
                var (chain, listed, lives) = sample;
                chain = [.. chain.Select((name, index) => $"{name}.n{index}")];
                byte[][] records =
                [
                    .. chain
                        .Skip(1)
                        .Select((target, index) => Records.Cname(index == 0 ? null : chain[index], target, lives[index])),
                    .. listed.Select((address, index) => Records.Address(chain[^1], address, lives[5 + index])),
                    Records.Address("off.the.chain", "2001:db8::bad", 0),
                ];
                var question = new Question(chain[0], DnsRecordType.Aaaa);
                var bytes = Reply(question, records);

                var theirs = Other
                    .Dns.DnsMessage.Parse(bytes)
                    .AnswerRecords.Where(record => $"{record.Name}" != "off.the.chain.")
                    .ToArray();
                var ours = new GlibcReplies().Read(bytes, question, isDatagram: false);
                Assert.Equal(theirs.OfType<Other.Dns.AaaaRecord>().Select(record => record.Address), ours.Addresses);
                Assert.Equal(theirs.Min(record => record.TimeToLive), ours.TimeToLive);
                Assert.Equal(chain[1..], ours.Names);
            }
        );
    }

    [Fact]
    public void The_reader_gives_the_whole_records_of_a_cut_message_and_says_that_it_broke_off()
    {
        byte[][] records =
        [
            Records.Any(null, 16, 60, [1, 97]),
            Records.Address("other.example", "192.0.2.8"),
            Records.Any(null, 65280, 60, []),
        ];
        var whole = Reply(new("db.example", DnsRecordType.A), records);
        var start = whole.Length - records.Sum(record => record.Length);
        for (var length = Question.HeaderBytes; length <= whole.Length; length++)
        {
            var cursor = new Message(whole.AsSpan(0, length)).Records(Section.Answer);
            var types = new List<int>();
            while (cursor.MoveNext())
            {
                types.Add((int)cursor.Current.Type);
            }

            var fitting = Enumerable.Range(1, 3).Count(count => start + records[..count].Sum(record => record.Length) <= length);
            Assert.Equal(new[] { 16, 1, 65280 }[..fitting], types);
            Assert.Equal(fitting < 3, cursor.BrokeOff);
        }
    }

    [Fact]
    public void A_TTL_with_its_top_bit_set_counts_as_zero()
    {
        var question = new Question("db.example", DnsRecordType.A);
        Assert.Equal(
            0,
            new GlibcReplies()
                .Read(Reply(question, Records.Address(null, "192.0.2.7", -1)), question, isDatagram: true)
                ?.TimeToLive
        );
    }

    private static byte[] Write(Question question, ushort id)
    {
        var bytes = new byte[Question.MostBytes];
        return bytes[..question.Write(id, bytes)];
    }

    private static byte[] Reply(Question question, params byte[][] answers) =>
        [
            .. Records.Words(7, 0x8180, 1, answers.Length, 0, 0),
            .. Write(question, 7)[Question.HeaderBytes..],
            .. answers.SelectMany(record => record),
        ];
}
