using System.Text.RegularExpressions;
using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Profiles.Glibc;
using Hostwalk.Profiles.Go;
using Hostwalk.Profiles.Musl;
using Hostwalk.Protocol;

namespace Hostwalk.Fuzz;

/// <summary>A parser, which must not throw or break its promises on any input, and some inputs to start from.</summary>
internal sealed record FuzzTarget(Action<byte[]> Run, byte[][] Seeds);

internal static class FuzzTargets
{
    private const string ReplyStart = "123481800001";
    private const string QuestionBytes = "026462076578616d706c6500";

    // Made on first use: instrumented code must not run before the fuzzer has started.
    private static ReplyRules[] Readers => field ??= [new GlibcReplies(), new MuslReplies(), new GoReplies()];

    public static Dictionary<string, FuzzTarget> All { get; } =
        new()
        {
            ["reply"] = new(
                ParseReply,
                Array.ConvertAll(
                    [
                        $"{ReplyStart}000200000001{QuestionBytes}00010001c00c000500010000003c00060377656"
                            + "2c00fc028000100010000003c0004c633640100002904d0000000000008000f0004000f6e6f",
                        $"{ReplyStart}000000010000{QuestionBytes}001c0001c00f000600010000003c00160000"
                            + string.Concat(Enumerable.Repeat("0000003c", 5)),
                        $"{ReplyStart}000100000000{QuestionBytes}000c0001c00c000c00010000003c0002c00f",
                    ],
                    Convert.FromHexString
                )
            ),
            ["records"] = new(
                ParseRecords,
                [
                    .. new[]
                    {
                        ("0021", "000a003c0185026462c00f"),
                        ("000f", "0005c00c"),
                        ("0010", "016100026263"),
                        ("0005", "0161c00f"),
                        ("0006", "c00c0161c00f" + string.Concat(Enumerable.Repeat("0000003c", 5))),
                        ("0101", "00056973737565636121"),
                        ("0041", "000100000000020001000100030268320003000201bb00040004c00002010005000101029b0000"),
                        ("ff00", "0102"),
                    }.Select(each =>
                        Convert.FromHexString(
                            $"{ReplyStart}000100000000{QuestionBytes}{each.Item1}0001c00c{each.Item1}00010000003c{each.Item2.Length / 2:x4}{each.Item2}"
                        )
                    ),
                ]
            ),
            ["resolv-conf"] = FileTarget(
                () => ResolvConfReader.Format,
                "nameserver 127.1 fe80::1%2\nSearch a.example, \"b\" # c\ndomain x\nsortlist 10.0.0.0/255.0.0.0 10.1&8;x\noptions ndots:5 -rotate timeout=1\n"
            ),
            ["hosts"] = FileTarget(
                () => HostsTable.Format,
                "127.0.0.1 localhost db.eu. # c\n  ::1 LOCALHOST, a\nfe80::1%lo b ; c\n0x7f.1 db.eu",
                CompareScanWithIndex
            ),
            ["aliases"] = FileTarget(() => AliasTable.Format, "db real.example\nweb.\n10.0.0.1 a # c\n"),
            ["nsswitch"] = FileTarget(
                () => NsswitchReader.Format,
                "passwd: files\nHosts: files mdns4 [NOTFOUND=return !unavail = merge] dns # c\n"
            ),
            ["host-conf"] = FileTarget(() => HostConfReader.Format, "order hosts,bind\nmulti on # c\nmulit off\n"),
            ["gai-conf"] = FileTarget(
                () => GaiConf.Format,
                "label ::1/128 0\nprecedence ::ffff:0:0/96 100\nscopev4 10.0.0.0/8 5\nreload yes\n"
            ),
            ["name-list"] = new(
                bytes => Require(NamesIn(bytes).All(name => name.Length > 0 && !name.Contains('\n')), "A name is one line."),
                Forms("db\n# c\n\"web\", ; c\nb\u00fccher.example")
            ),
        };

    private static FuzzTarget FileTarget(Func<FileFormat> format, string sample, Action<ConfigFile> check = null) =>
        new(
            bytes =>
            {
                foreach (var choice in Profile.All[..3])
                {
                    var exact = new ConfigFile("file", bytes, Profile.For(choice).Dialect, new());
                    var repaired = new Repairs(exact, format()).Apply();
                    var lineByLine = format().Suspects is null
                        ? repaired
                        : new Repairs(exact, format() with { Suspects = null }).Apply();
                    Require(repaired.Bytes.Span.SequenceEqual(lineByLine.Bytes.Span), "Skipping clean lines changes nothing.");
                    foreach (var file in new[] { exact, repaired })
                    {
                        Require(format().Meaning(file).All(setting => setting.Value is not null), "Every setting has a value.");
                        check?.Invoke(file);
                    }
                }
            },
            Forms(sample)
        );

    private static byte[][] Forms(string text) =>
        [
            Encoding.UTF8.GetBytes(text),
            [.. Encoding.UTF8.Preamble, .. Encoding.UTF8.GetBytes(text.Replace(' ', '\u00a0').Replace("\n", "\r\n"))],
            [.. Encoding.Latin1.GetBytes(text), .. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(text)],
        ];

    private static void ParseReply(byte[] bytes)
    {
        ReadEveryRecord(new(bytes));
        var readings =
            from rules in Readers
            from type in new[] { DnsRecordType.A, DnsRecordType.Aaaa, DnsRecordType.Ptr }
            from isHalf in new[] { false, true }
            let reply = rules.Read(bytes, new("db.example", type) { IsForEitherFamily = isHalf }, isDatagram: isHalf)
            where reply is not null
            select (type, reply);
        foreach (var (type, reply) in readings)
        {
            Require(
                reply.Outcome != QueryOutcome.Answered || type != DnsRecordType.Ptr || reply.Name is not null,
                "A PTR answer has a name."
            );
            Require(reply.Name is null || Regex.IsMatch(reply.Name, @"^[A-Za-z0-9_.][A-Za-z0-9_.-]*\z"), "The name is safe.");
            Require(
                reply.TimeToLive >= 0 && reply.Names.All(name => name.All(c => c is > ' ' and <= '~')),
                "Names are printable."
            );
            Require(
                reply.Addresses.All(address => bytes.AsSpan().IndexOf(address.GetAddressBytes()) >= 0),
                "No address is made up."
            );
        }
    }

    private static void ParseRecords(byte[] bytes)
    {
        const int TypeAt = Question.HeaderBytes + 12;
        var type = bytes.Length < TypeAt + 2 ? 0 : (DnsRecordType)((bytes[TypeAt] << 8) | bytes[TypeAt + 1]);
        var reply = Readers[0].Read(bytes, new("db.example", type) { IsForRecords = true }, isDatagram: false);
        foreach (var record in reply?.Records ?? [])
        {
            Require(record.Type == type && $"{record}".All(c => c is >= ' ' and <= '~'), "A record prints as plain text.");
            var name = (record as DnsSrvRecord)?.Target ?? (record as DnsMxRecord)?.Exchange ?? (record as DnsNameRecord)?.Target;
            Require(Regex.IsMatch(name ?? record.Name, @"^[A-Za-z0-9_.\\][A-Za-z0-9_.\\-]*\z"), "A name is escaped.");
        }
    }

    private static void ReadEveryRecord(Message message)
    {
        var name = new byte[Question.MostNameBytes];
        Require(ExtendedError.In(message).All(error => !$"{error}".Any(char.IsControl)), "A server's text is tame.");
        foreach (var section in message.IsResponse ? Enum.GetValues<Section>() : [])
        {
            foreach (var record in message.Records(section))
            {
                Require(message.DataOf(record).Length == record.Length, "A record is whole.");
                Require(message.ExpandName(record.Owner, name) is [] or [.., 0], "A name ends.");
            }
        }
    }

    private static void CompareScanWithIndex(ConfigFile file)
    {
        HostsTable Open() => new(file, Origin.Default);

        var indexed = Open();
        foreach (var line in indexed.Lines().Where(line => line.Address is not null).Take(4))
        {
            _ = (indexed.Find("a"), indexed.Find("b"));
            Require(
                Open()
                    .Find(line.Names[0])
                    .Select(found => found.Offset)
                    .SequenceEqual(indexed.Find(line.Names[0]).Select(found => found.Offset)),
                "The scan and the index agree."
            );
            Require(
                indexed.Find(line.Address.Value.Address).Any(found => found.Offset == line.Offset),
                "A listed address is found."
            );
        }
    }

    private static void Require(bool holds, string promise)
    {
        if (!holds)
        {
            throw new InvalidOperationException($"Broken: {promise}");
        }
    }

    private static string[] NamesIn(byte[] list)
    {
        try
        {
            return [.. NameList.ReadAsync(new MemoryStream(list)).ToBlockingEnumerable()];
        }
        catch (InvalidDataException refusal) when (refusal.Message.Contains("UTF-8", StringComparison.Ordinal))
        {
            return [];
        }
    }
}
