using CsCheck;
using Hostwalk.Fuzz;

namespace Hostwalk.Tests.Configuration;

public class ReadingTests
{
    private static readonly Dictionary<string, string[]> Clean = new()
    {
        ["resolv.conf"] =
        [
            "nameserver 127.0.0.2",
            "nameserver 127.0.0.3",
            "search a.example b.example",
            "options ndots:2 rotate",
        ],
        ["hosts"] = ["192.0.2.7 db.example db", "2001:db8::7 db", "192.0.2.8 last"],
        ["aliases"] = ["li lithium.example", "be beryllium.example"],
        ["nsswitch.conf"] = ["passwd: files", "hosts: files [UNAVAIL=return] dns"],
        ["host.conf"] = ["multi on"],
        ["gai.conf"] = ["precedence ::ffff:0:0/96 100", "label ::1/128 0"],
    };

    private static readonly Encoding[] Encodings = [Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.UTF32];

    public static TheoryData<string> Targets => [.. FuzzTargets.All.Keys];

    [Fact]
    public void Any_mix_of_the_forgiven_forms_reads_as_the_clean_files_do()
    {
        using var host = new TestHost { Variables = { ["HOSTALIASES"] = "/etc/aliases" } };
        string Read(ResolverProfile profile, Func<string, string[], byte[]> save)
        {
            foreach (var (name, lines) in Clean)
            {
                // ext4 waits for the disk if a file is overwritten.
                File.Delete(host.PathOf(name));
                host.Write(name, save(name, lines));
            }

            using var resolver = host.Resolver(options => options.Profile = profile);
            return string.Join(
                '\n',
                [
                    .. resolver.Configuration.Settings.Select(setting => $"{setting}"),
                    resolver.AskAsync("db").Result,
                    resolver.AskAsync("last").Result,
                ]
            );
        }

        ResolverProfile[] profiles = [ResolverProfile.Glibc, ResolverProfile.Musl, ResolverProfile.Go];
        var clean = profiles.ToDictionary(
            profile => profile,
            profile => Read(profile, (_, lines) => Encoding.UTF8.GetBytes(string.Join('\n', lines) + "\n"))
        );
        ForAll(Gen.Select(Gen.Int, Gen.OneOf(profiles)), count: 600, holds: sample =>
        {
            var dice = new Random(sample.Item1);
            var saved = Clean.ToDictionary(file => file.Key, file => Save([.. Mistype(file.Key, file.Value, dice)], dice));
            var actual = Read(sample.Item2, (file, _) => saved[file]);
            Assert.True(
                clean[sample.Item2] == actual,
                $"{actual}\n{string.Join('\n', saved.Select(file => $"{file.Key} {Convert.ToHexString(file.Value)}"))}"
            );
        });
    }

    [Fact]
    public void A_list_of_names_reads_the_same_however_it_was_saved() => ForAll(Gen.Int, seed =>
        {
            var bytes = Save(["db.example", "# café", "", "  bücher.example # shop", "\"web\","], new(seed));
            Assert.Equal(
                ["db.example", "bücher.example", "web"],
                NameList.ReadAsync(new MemoryStream(bytes)).ToBlockingEnumerable()
            );
        });

    [Theory]
    [InlineData("\uFEFFnameserver 127.0.0.2\n", "byte-order-mark", "glibc ignores this line.")]
    [InlineData("search a.example\r\n", "line-ends", "glibc reads it as \"search a.example\\r\".")]
    [InlineData("  nameserver 127.0.0.2\n", "indented-line", "glibc ignores this line.")]
    [InlineData("nameserver\u00A0127.0.0.2\n", "odd-space", "glibc ignores this line.")]
    [InlineData("Nameserver 127.0.0.2\n", "keyword-case", "glibc ignores this line.")]
    [InlineData("search a.example # b\n", "trailing-comment", "glibc reads it as \"search a.example # b\".")]
    [InlineData("search \"a.example\"\n", "list-punctuation", "glibc reads it as \"search \"a.example\"\".")]
    [InlineData("nameserver 127.0.0.2 127.0.0.3\n", "several-servers", "glibc reads it as \"nameserver 127.0.0.2\".")]
    [InlineData("nameserver 127.0.0.2", "no-final-newline", "glibc reads it as meant.")]
    public void Each_repair_is_a_finding_that_says_what_the_real_resolver_does(string resolvConf, string code, string effect)
    {
        using var host = new TestHost(resolvConf);
        var finding = Assert.Single(host.Resolver().Configuration.Findings);
        Assert.Equal(
            (code, effect, "/etc/resolv.conf:1", true),
            (finding.Code, finding.Effect, $"{finding.Place}", finding.IsRepair)
        );
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void Unicode_separators_and_the_mark_of_an_appended_file_end_a_line(string encoding)
    {
        using var stream = new MemoryStream(Encoding.GetEncoding(encoding).GetBytes("\uFEFFa\u0085b\u2028c\u2029d\uFEFFe\u00A0"));
        Assert.Equal(["a", "b", "c", "d", "e"], NameList.ReadAsync(stream).ToBlockingEnumerable());
    }

    [Fact]
    public void Whatever_the_exact_reading_finds_in_a_hosts_file_the_default_finds_too()
    {
        using var host = new TestHost();
        string[] noise = ["# a\0b\n", "#\0\n", "\0\n", "x\0y\0\n\0", "# \u00E9\n", "\r\n", "\n"];
        ForAll(Gen.Select(Gen.Int[0, noise.Length - 1].Array[1, 6], Gen.Int[1, 3]), count: 300, holds: sample =>
        {
            var lines = sample.Item1.Select((kind, index) => $"{noise[kind]}192.0.2.{index + 1} n{index}\n");
            File.Delete(host.PathOf("hosts"));
            host.Write("hosts", Encoding.Latin1.GetBytes(string.Concat(lines)));
            string[] Found(bool isExact)
            {
                using var resolver = host.Resolver(options =>
                    (options.Profile, options.ReadExactly, options.Sources) = ((ResolverProfile)sample.Item2, isExact, "files")
                );
                return
                [
                    .. Enumerable
                        .Range(0, sample.Item1.Length)
                        .Select(index => $"n{index}")
                        .Where(name => resolver.Resolve(name).HasAnswer),
                ];
            }

            Assert.Empty(Found(isExact: true).Except(Found(isExact: false)));
        });
    }

    [Fact]
    public async Task Lines_that_a_shell_has_added_to_a_file_in_UTF16_are_read()
    {
        using var host = new TestHost();
        host.Write("hosts", [.. Encoding.Unicode.GetBytes("\uFEFF192.0.2.1 wide\r\n"), .. "192.0.2.2 added\n"u8]);
        Assert.Equal(
            ["192.0.2.1", "192.0.2.2"],
            await Task.WhenAll(host.Resolver().AskAsync("wide"), host.Resolver().AskAsync("added"))
        );
    }

    [Theory]
    [InlineData("", "utf-16", "utf-16", "zero bytes")]
    [InlineData("192.0.2.1 first\n", "utf-16", "utf-16", "appended")]
    [InlineData("", "latin1", "legacy-encoding", "code page")]
    public void Text_without_a_mark_that_is_not_UTF8_is_named(string start, string encoding, string code, string cause)
    {
        using var host = new TestHost();
        byte[] bytes = [.. Encoding.UTF8.GetBytes(start), .. Encoding.GetEncoding(encoding).GetBytes("192.0.2.2\u00A0db\n")];
        host.Write("hosts", bytes);
        host.Resolver().Configuration.Findings.Warns(code, cause);
        var failure = Assert.Throws<InvalidDataException>(() =>
            NameList.ReadAsync(new MemoryStream(bytes)).ToBlockingEnumerable().ToArray()
        );
        Assert.Contains("save it as UTF-8", failure.Message);
    }

    [Theory]
    [MemberData(nameof(Targets))]
    public void No_input_breaks_a_parser(string name)
    {
        var target = FuzzTargets.All[name];
        var findings = Directory.GetFiles("tests/Hostwalk.Tests/FuzzFindings", $"{name}.*").Select(File.ReadAllBytes);
        Assert.All(findings, bytes => Assert.Null(Record.Exception(() => target.Run(bytes))));
        var edits = Gen.Select(Gen.Int[0, 999], Gen.Int[0, 2], Gen.Byte.Array[0, 2]).Array[0, 6];
        ForAll(Gen.Select(Gen.OneOf<byte[]>([.. target.Seeds, .. findings]), edits), count: 1000, holds: sample =>
        {
            var bytes = sample.Item1;
            foreach (var (place, removed, inserted) in sample.Item2)
            {
                var at = place % (bytes.Length + 1);
                bytes = [.. bytes[..at], .. inserted, .. bytes.Skip(at + removed)];
            }

            Assert.Null(Record.Exception(() => target.Run(bytes)));
        });
    }

    private static IEnumerable<string> Mistype(string file, string[] lines, Random dice)
    {
        bool Sometimes() => dice.Next(4) == 0;
        foreach (var clean in file == "resolv.conf" && Sometimes() ? ["nameserver 127.0.0.2 127.0.0.3", .. lines[2..]] : lines)
        {
            var words = clean.Split(' ');
            var isList = words[0] is "search" or "options" or "nameserver" || file == "hosts";
            var keyword = file is not ("hosts" or "aliases") && Sometimes() ? words[0].ToUpperInvariant() : words[0];
            var values = string.Join(
                isList && Sometimes() ? ", " : " ",
                words[1..].Select(word => isList && Sometimes() ? $"\"{word}\"" : word)
            );
            yield return Sometimes() ? "# café" : "";
            yield return $"{(Sometimes() ? " \t" : "")}{keyword}{(Sometimes() ? '\u00A0' : ' ')}{values}{(Sometimes() ? " # naïve" : "")}";
        }
    }

    // A file may have been written in two parts, by tools with different habits. Any encoding but UTF-8 needs its mark.
    private static byte[] Save(string[] lines, Random dice)
    {
        var encoding = Encodings[dice.Next(Encodings.Length)];
        byte[] Part(string[] part, bool isLast)
        {
            var end = new[] { "\n", "\r\n", "\r" }[dice.Next(3)];
            var text = string.Join(end, part) + (isLast && dice.Next(2) == 0 ? "" : end);
            return [.. encoding != Encoding.UTF8 || dice.Next(2) == 0 ? encoding.Preamble : [], .. encoding.GetBytes(text)];
        }

        var split = dice.Next(2) * dice.Next(lines.Length);
        return [.. split == 0 ? [] : Part(lines[..split], false), .. Part(lines[split..], true)];
    }
}
