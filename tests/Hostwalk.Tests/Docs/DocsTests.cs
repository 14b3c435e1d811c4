using System.Text.RegularExpressions;
using Hostwalk.Cli;

namespace Hostwalk.Tests.Docs;

public class DocsTests
{
    private static string[] Pages => ["README.md", "examples/README.md", .. Directory.GetFiles("docs", "*.md")];

    [Theory]
    [InlineData("README.md")]
    [InlineData("examples/README.md")]
    [InlineData("docs/command.md")]
    [InlineData("docs/findings.md")]
    [InlineData("docs/getting-started.md")]
    [InlineData("docs/records.md")]
    [InlineData("docs/servers.md")]
    [InlineData("docs/rules.md")]
    [InlineData("docs/symptoms.md")]
    [InlineData("tests/Hostwalk.Tests/Cli/golden.md")]
    public async Task Shown_output_is_the_real_one(string page)
    {
        if (Environment.GetEnvironmentVariable("HOSTWALK_UPDATE") is not null)
        {
            await File.WriteAllTextAsync(
                page,
                await Transcripts.RefreshAsync(await File.ReadAllTextAsync(page), onRealClock: true)
            );
        }

        var shown = await File.ReadAllTextAsync(page);
        Assert.Contains("```console\n$ hostwalk ", shown);
        Assert.Equal(Transcripts.Steady(shown), Transcripts.Steady(await Transcripts.RefreshAsync(shown, onRealClock: false)));
    }

    [Fact]
    public void Every_code_sample_is_compiled()
    {
        var compiled = string.Join(
            '\n',
            File.ReadLines("tests/Hostwalk.Tests/Docs/Samples.cs")
                .Concat(File.ReadLines("examples/web/Program.cs"))
                .Select(line => line.Trim())
        );
        Assert.All(
            Pages.SelectMany(page => Find(page, "(?s)```csharp\n(.*?)```")),
            sample => Assert.Contains(Regex.Replace(sample, @"(?m)^ +|^using [\w.]+;\n+", ""), compiled)
        );
    }

    [Fact]
    public void Every_link_leads_to_a_file() =>
        Assert.All(
            Pages.SelectMany(page => Find(page, @"\]\(([^)#]+)").Select(link => Path.Join(Path.GetDirectoryName(page), link))),
            path => Assert.True(Path.Exists(path), path)
        );

    [Fact]
    public void Every_finding_code_is_listed() =>
        Assert.Equal(
            typeof(FindingCodes).GetFields().Select(code => (string)code.GetValue(null)).Order(),
            Find("docs/findings.md", @"(?m)(?<=^\| [^|]*)`([a-z0-9-]+)`").Order()
        );

    [Fact]
    public void Every_option_is_in_the_manual()
    {
        var flags = App.CreateCommands().Subcommands.SelectMany(command => command.Options).Select(option => option.Name[1..]);
        Assert.All(flags, flag => Assert.Matches($@"\.It Fl (.* )?{flag}\s", File.ReadAllText("docs/hostwalk.1")));
        Assert.All(
            typeof(ResolverOptions).GetProperties(),
            option => Assert.Contains($"`{option.Name}`", File.ReadAllText("docs/services.md"))
        );
    }

    [Fact]
    public void A_folder_uses_only_those_listed_before_it()
    {
        var folders = Find("docs/architecture.md", @"(?m)^\| `(\w+)` \|[^|]*\|$").ToList();
        var paths = Sources("src/Hostwalk").Select(path => path.Split('/', '\\')).Where(parts => parts.Length > 3);
        Assert.Equal(paths.Select(parts => parts[2]).Distinct().Order(), folders.Order());
        Assert.All(
            folders,
            (folder, rank) =>
                Assert.All(
                    Sources($"src/Hostwalk/{folder}").SelectMany(file => Find(file, @"using (?:static )?Hostwalk\.(\w+)")),
                    used => Assert.InRange(folders.IndexOf(used), 0, rank)
                )
        );
    }

    // These two need no using line, so the test above cannot see them.
    [Fact]
    public void No_folder_uses_the_resolver_and_a_resolution_uses_only_names()
    {
        Assert.All(
            Directory.GetDirectories("src/Hostwalk").SelectMany(Sources),
            file => Assert.Empty(Find(file, @"(?m)^(?! *//).*\b(HostResolver)\b"))
        );
        Assert.All(
            Directory.GetFiles("src/Hostwalk", "Resolution*.cs").SelectMany(file => Find(file, @"using Hostwalk\.(\w+)")),
            folder => Assert.Equal("Protocol", folder)
        );
    }

    private static string[] Sources(string folder) => Directory.GetFiles(folder, "*.cs", SearchOption.AllDirectories);

    private static IEnumerable<string> Find(string file, string pattern) =>
        Regex.Matches(File.ReadAllText(file), pattern).Select(match => match.Groups[1].Value);
}
