namespace Hostwalk.Tests.Protocol;

public class HostNameTests
{
    [Theory]
    [InlineData("db", "db")]
    [InlineData("3Com.Example.", "3Com.Example.")]
    [InlineData("a--b.example", "a--b.example")]
    [InlineData("Bücher.example", "xn--bcher-kva.example")]
    [InlineData("ｅｘａｍｐｌｅ。com", "example.com")]
    public void A_valid_name_is_given_in_ASCII(string text, string ascii) => Assert.Equal(ascii, HostName.Parse(text).Value);

    [Theory]
    [InlineData("", HostNameRule.EmptyLabel, 1)]
    [InlineData("a..b", HostNameRule.EmptyLabel, 3)]
    [InlineData("my_db", HostNameRule.BadCharacter, 3)]
    [InlineData("a.bü_x", HostNameRule.BadCharacter, 5)]
    [InlineData("a.-b", HostNameRule.LeadingHyphen, 3)]
    [InlineData("a-.b", HostNameRule.TrailingHyphen, 2)]
    public void An_invalid_name_says_which_rule_it_breaks_and_where(string text, HostNameRule rule, int position)
    {
        Assert.False(HostName.TryParse(text, out _, out var error));
        Assert.Equal((rule, position), (error.Rule, error.Position));
        Assert.Contains(error.Message, Assert.Throws<FormatException>(() => HostName.Parse(text)).Message);
    }

    [Fact]
    public void A_label_has_63_characters_at_most_and_a_name_253()
    {
        static HostNameRule? Broken(string text) => HostName.TryParse(text, out _, out var error) ? null : error.Rule;
        var label = new string('a', 63);
        var longest = $"{label}.{label}.{label}.{label}"[..253];
        Assert.Equal(
            [null, null, HostNameRule.LabelTooLong, HostNameRule.NameTooLong],
            new[] { label, longest + ".", label + "a", longest + "a" }.Select(Broken)
        );
    }

    [Fact]
    public void Names_are_equal_in_any_case() =>
        Assert.Single(new HashSet<HostName> { HostName.Parse("DB.example"), HostName.Parse("db.EXAMPLE") });
}
