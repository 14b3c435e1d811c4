using Hostwalk.Http;

namespace Hostwalk.Tests.Http;

/// <summary>Where a connection may be told to close. ^ marks a place for the notice, and $ an idle connection.</summary>
public class FramingTests
{
    [Theory]
    [InlineData("GET", "HTTP/1.1 200 OK\n^Content-Length: 2\n\nok$")]
    [InlineData("GET", "HTTP/1.1 200 OK\n^content-length: 17\n\nHTTP/1.1 200 OK\n$")]
    [InlineData("GET", "HTTP/1.1 200 OK\n^Transfer-Encoding: chunked\n\n2;x\nok\n0\nA: b\n\n$")]
    [InlineData("POST", "HTTP/1.1 100 Continue\n\nHTTP/1.1 204 No Content\n^\n$")]
    [InlineData("HEAD", "HTTP/1.1 200 OK\n^Content-Length: 9\n\n$")]
    [InlineData("GET", "HTTP/1.1 401 Unauthorized\nContent-Length: 0\n\n$")]
    [InlineData("GET", "HTTP/1.1 200 OK\n^\nuntil the end\n\n")]
    [InlineData("GET", "HTTP/1.1 200 OK\n^Content-Length: 1\nContent-Length: 2\n\nok")]
    [InlineData("GET", "HTTP/1.1 101 Switching Protocols\n\nHTTP/1.1 200 OK\n\n")]
    [InlineData("CONNECT", "HTTP/1.1 200 OK\nContent-Length: 0\n\n")]
    public void HTTP_1(string method, string response)
    {
        var framing = new Http1Framing();
        Assert.True(framing.OnWrite(Encoding.ASCII.GetBytes($"{method} / HTTP/1.1\r\n\r\n")));
        var marked = response.Replace("\n", "\r\n");
        Assert.Equal(marked, Mark(framing, marked));
    }

    [Theory]
    [InlineData("\0\0\0\u0004\0\0\0\0\0^\0\0\u0002\0\0\0\0\0\u0001ok^")]
    [InlineData("\0\0\u0001\u0001\0\0\0\0\u0001a\0\0\u0001\u0009\u0004\0\0\0\u0001b^")]
    [InlineData("\0\0\0\u0004\0\0\0\0\0^\0\0\u0001\u0007\0\0\0\0\0x\0\0\0\u0004\0\0\0\0\0")]
    public void HTTP_2(string frames) => Assert.Equal(frames, Mark(new Http2Framing(), frames), StringComparer.Ordinal);

    [Fact]
    public void A_copy_of_a_handler_has_every_setting()
    {
        var source = File.ReadAllText("src/Hostwalk/Http/HandlerCopy.cs");
        var settings = typeof(SocketsHttpHandler).GetProperties().Where(property => property.CanWrite);
        Assert.All(settings, setting => Assert.Contains($"{setting.Name} = handler.{setting.Name},", source));
    }

    // A byte at a time, since a read may end anywhere.
    private static string Mark(IFraming framing, string marked)
    {
        var text = new StringBuilder();
        foreach (var letter in marked.Where(letter => letter is not ('^' or '$')))
        {
            Assert.Equal(1, framing.OnRead([(byte)letter]));
            text.Append(letter).Append(framing.MayInsert ? "^" : "").Append(framing.IsIdle ? "$" : "");
        }

        return $"{text}";
    }
}
