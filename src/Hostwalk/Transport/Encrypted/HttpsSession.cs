using System.Buffers.Binary;
using System.Net.Http.Headers;
using System.Security.Authentication;
using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>
/// DNS over HTTPS (RFC 8484): each query is a POST, multiplexed on one HTTP/2 connection if the server has that.
/// </summary>
internal sealed class HttpsSession : ISession
{
    private const string MediaType = "application/dns-message";
    private const int TimeToLiveBeforeData = sizeof(uint) + sizeof(ushort);

    private readonly Uri _url;
    private readonly Lazy<HttpMessageInvoker> _client;
    private readonly CancellationTokenSource _closing = new();

    public HttpsSession(Uri url, TlsConnector connector)
    {
        _url = url;
        _client = new(() => NewClient(connector));
    }

    public bool IsClosed => _closing.IsCancellationRequested;

    /// <summary>Over HTTP/1.1 each query has a connection to itself.</summary>
    public bool RepliesInAnyOrder => true;

    public TimeSpan? HandshakeTime => null;

    public async Task<byte[]> AskAsync(byte[] query, CancellationToken cancellation)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, _closing.Token);
        using var request = new HttpRequestMessage(HttpMethod.Post, _url)
        {
            Version = HttpVersion.Version20,
            Content = new ByteArrayContent(query) { Headers = { ContentType = new(MediaType) } },
            Headers = { Accept = { new MediaTypeWithQualityHeaderValue(MediaType) } },
        };
        try
        {
            using var response = await _client.Value.SendAsync(request, either.Token).ConfigureAwait(false);
            RequireDnsMessage(response);
            await response.Content.LoadIntoBufferAsync(ushort.MaxValue, either.Token).ConfigureAwait(false);
            var message = await response.Content.ReadAsByteArrayAsync(either.Token).ConfigureAwait(false);
            TakeOffAge(message, (int)Math.Min(response.Headers.Age?.TotalSeconds ?? 0, int.MaxValue));
            return message;
        }
        catch (HttpRequestException exception)
        {
            throw CauseOf(exception);
        }
        catch (Exception exception) when (exception is OperationCanceledException or ObjectDisposedException && IsClosed)
        {
            throw new IOException("The connection was given up.", exception);
        }
    }

    public void Dispose() => _ = _closing.CancelAsync();

    // The time that a reply has spent in an HTTP cache comes off its TTLs (RFC 8484, section 5.1). A denial's is the lower of its
    // SOA record's TTL and that record's last field.
    private static void TakeOffAge(byte[] bytes, int seconds)
    {
        var message = new Message(bytes);
        foreach (
            var section in seconds == 0 || !message.IsResponse ? [] : (ReadOnlySpan<Section>)[Section.Answer, Section.Authority]
        )
        {
            foreach (var record in message.Records(section))
            {
                var isDenial = section == Section.Authority && record is { Type: DnsRecordType.Soa, Length: >= sizeof(uint) };
                var minimum = isDenial
                    ? BinaryPrimitives.ReadUInt32BigEndian(message.DataOf(record)[^sizeof(uint)..])
                    : uint.MaxValue;
                var left = Math.Max(0, Math.Min(record.TimeToLive, minimum) - seconds);
                BinaryPrimitives.WriteUInt32BigEndian(bytes.AsSpan(record.Data - TimeToLiveBeforeData), (uint)left);
            }
        }
    }

    private static void RequireDnsMessage(HttpResponseMessage response)
    {
        var status = (int)response.StatusCode;
        if (status is >= 300 and < 400)
        {
            throw new TlsFailureException($"the server answers with a redirect (HTTP {status}), which is not followed");
        }

        if (!response.IsSuccessStatusCode)
        {
            throw new TlsFailureException($"the server answers with HTTP {status}");
        }

        var type = response.Content.Headers.ContentType?.MediaType;
        if (!MediaType.Equals(type, StringComparison.OrdinalIgnoreCase))
        {
            throw new TlsFailureException($"the server's reply has the content type {type ?? "(none)"}, and not {MediaType}");
        }
    }

    private static Exception CauseOf(HttpRequestException exception) =>
        (exception.HttpRequestError, exception.InnerException) switch
        {
            _ when exception.GetBaseException() is TlsFailureException known => known,
            (HttpRequestError.ConnectionError, SocketException unreachable) => unreachable,
            (_, AuthenticationException) => new TlsFailureException(
                $"the TLS handshake failed: {exception.GetBaseException().Message.TrimEnd('.')}"
            ),
            (HttpRequestError.ConfigurationLimitExceeded, _) => new TlsFailureException(
                "the server's reply is larger than a DNS message can be"
            ),
            (HttpRequestError.InvalidResponse, _) => new TlsFailureException("the server's reply is not HTTP"),
            _ => new IOException(exception.Message, exception),
        };

    // A proxy or a redirect would send the query elsewhere, and a cookie or a trace header would tell who asks.
    private HttpMessageInvoker NewClient(TlsConnector connector)
    {
        var client = new HttpMessageInvoker(
            new SocketsHttpHandler
            {
                SslOptions = connector.NewAuthentication(),
                ConnectCallback = async (_, cancellation) =>
                    new NetworkStream(await connector.ConnectAsync(cancellation).ConfigureAwait(false), ownsSocket: true),
                MaxConnectionsPerServer = Limits.EncryptedConnections,
                UseProxy = false,
                UseCookies = false,
                AllowAutoRedirect = false,
                ActivityHeadersPropagator = null,
            }
        );
        _closing.Token.Register(client.Dispose);
        return client;
    }
}
