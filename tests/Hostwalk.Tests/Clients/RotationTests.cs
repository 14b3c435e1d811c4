using Hostwalk.Clients;

namespace Hostwalk.Tests.Clients;

public class RotationTests
{
    // A word is an answer, and each of its letters an address. The verdicts are "r" for a name that rotates, and else "-".
    [Theory]
    [InlineData("a a a", "---")]
    [InlineData("a b b a a b b a a b", "----------")]
    [InlineData("a ab abc abcd", "----")]
    [InlineData("abc bcd cde def", "----")]
    [InlineData("ab bc cd de", "----")]
    [InlineData("a b c c", "--r-")]
    [InlineData("ab cd ef gh ij", "--rrr")]
    [InlineData("abcd bcde acde abde", "--rr")]
    [InlineData("a b a a b b b a a a a", "--rrrrrrrrr")]
    [InlineData("a b a a a b", "--rr--")]
    public void A_move_is_told_from_a_rotation(string answers, string verdicts) =>
        Assert.Equal(verdicts, Play(answers, secondsApart: 3));

    [Fact]
    public void An_answer_that_a_cache_repeats_is_no_sign_of_calm() =>
        Assert.Equal("------rrr", Play("a a a b b b c c c", secondsApart: 1));

    private static string Play(string answers, int secondsApart)
    {
        var rotation = new Rotation();
        var verdicts = "";
        foreach (var (index, answer) in answers.Split(' ').Index())
        {
            var locations = answer.Select(letter => new IPEndPoint(letter, 0)).ToHashSet();
            rotation = rotation.After(locations, Seconds(2), Seconds(index * secondsApart));
            verdicts += rotation.IsRotating ? 'r' : '-';
        }

        return verdicts;
    }
}
