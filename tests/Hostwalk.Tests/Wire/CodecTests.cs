using CsCheck;
using Hostwalk.Dns;
using Other = ARSoft.Tools.Net;

namespace Hostwalk.Tests.Wire;

/// <summary>The codec against ARSoft.Tools.Net, which shares nothing with it.</summary>
public class CodecTests
{
    private static readonly Gen<string> Labels = Gen.String[Gen.Char["abcXYZ019_"], 1, 40];
    private static readonly Gen<string> Names = Labels.Array[1, 4].Select(labels => string.Join('.', labels));

    private static readonly Gen<Question> Questions = Gen.Select(
        Names,
        Gen.OneOf(RecordType.A, RecordType.Aaaa, RecordType.Ptr),
        Gen.OneOf<ushort>(0, 1200, 1232),
        Gen.Bool,
        (name, type, size, wantsAd) => new Question(name, type, size, wantsAd)
    );

    [Fact]
    public void Another_library_reads_our_queries() => ForAll(Gen.Select(Questions, Gen.UShort), sample =>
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
        });

    [Fact]
    public void A_name_survives_the_round_trip() =>
        ForAll(Questions, question =>
            Assert.Equal(
                question.Name,
                MessageReader.ToText(
                    new MessageReader(Write(question, 1)).ExpandName(Question.HeaderBytes, new byte[Question.MostNameBytes])
                )
            )
        );

    [Fact]
    public void We_read_a_shuffled_chain_as_another_library_does()
    {
        var addresses = Gen.Byte.Array[16].Select(bytes => $"{new IPAddress(bytes)}").Array[1, 5];
        ForAll(Gen.Select(Names.ArrayUnique[1, 5], addresses, Gen.Int[0, 100_000].Array[10], Gen.Int), sample =>
        {
            var (chain, listed, lives, seed) = sample;
            chain = [.. chain.Select((name, index) => $"{name}.n{index}")];
            byte[][] records =
            [
                .. chain.Skip(1).Select((target, index) => Records.Cname(index == 0 ? null : chain[index], target, lives[index])),
                .. listed.Select((address, index) => Records.Address(chain[^1], address, lives[5 + index])),
                Records.Address("off.the.chain", "2001:db8::bad", 0),
            ];
            new Random(seed).Shuffle(records);
            var question = new Question(chain[0], RecordType.Aaaa);
            var bytes = Reply(question, records);

            var theirs = Other
                .Dns.DnsMessage.Parse(bytes)
                .AnswerRecords.Where(record => $"{record.Name}" != "off.the.chain.")
                .ToArray();
            var ours = ReplyParser.Parse(bytes, question, isDatagram: false).Value;
            Assert.Equal(theirs.OfType<Other.Dns.AaaaRecord>().Select(record => record.Address), ours.Addresses);
            Assert.Equal(theirs.Min(record => record.TimeToLive), ours.TimeToLive);
            Assert.Equal(chain[1..], ours.Names);
        });
    }

    [Fact]
    public void No_part_of_a_cut_reply_is_used()
    {
        var question = new Question("db.example", RecordType.A);
        var whole = Reply(question, Records.Address(null, "192.0.2.7"), Records.Address(null, "192.0.2.8"));
        Assert.Equal(2, ReplyParser.Parse(whole, question, isDatagram: true)?.Addresses.Length);
        Assert.All(Enumerable.Range(0, whole.Length), length =>
            Assert.True(
                ReplyParser.Parse(whole.AsSpan(0, length), question, isDatagram: true)
                    is null
                        or { Outcome: QueryOutcome.Truncated }
            )
        );
    }

    [Fact]
    public void A_TTL_with_its_top_bit_set_counts_as_zero()
    {
        var question = new Question("db.example", RecordType.A);
        Assert.Equal(
            0,
            ReplyParser.Parse(Reply(question, Records.Address(null, "192.0.2.7", -1)), question, isDatagram: true)?.TimeToLive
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
