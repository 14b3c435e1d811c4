namespace Hostwalk.Tests.Protocol;

public class IdnaTests
{
    [Theory]
    [InlineData("a\u0378b.example", 2, "U+0378")]
    [InlineData("db.\u0301a", 4, "combining mark")]
    [InlineData("a\u200Db", 1, "joiner")]
    public void A_refusal_names_its_cause_and_place(string name, int position, string cause)
    {
        Assert.False(HostName.TryParse(name, out _, out var error));
        Assert.Equal((position, true), (error.Position, error.Message.Contains(cause)));
    }
}
