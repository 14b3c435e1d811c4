using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using static Hostwalk.SystemTests.Clients.TwinServers;

namespace Hostwalk.SystemTests.Adapters;

/// <summary>
/// Every kind of client, with every order of registration and every kind of option: its request goes where the options say or
/// fails with the reason, and no other server hears its name. The system's name server leads to the second web server.
/// </summary>
public class EveryClientTests
{
    private const string SystemServer = "127.0.0.53";
    private const string OwnServer = "127.0.0.54";

    private static readonly Option[] Options =
    [
        new(null, _ => { }, Reaches: Two, MayAsk: SystemServer),
        new("HostEntries", options => options.HostEntries.Add($"{One} api.example"), Reaches: One, MayAsk: null),
        new("Servers", options => options.Servers = [OwnServer], Reaches: One, MayAsk: OwnServer),
        new("AllowAddress", options => options.AllowAddress = AddressPolicy.PublicOnly, Reaches: null, MayAsk: SystemServer),
        new("AllowAddress", options => options.AllowAddress = (_, _) => true, Reaches: Two, MayAsk: SystemServer),
    ];

    private enum Order
    {
        HostwalkFirst,
        HostwalkLast,
        OnTheClient,
    }

    [Fact]
    public Task A_request_follows_its_options_or_is_refused() =>
        Isolated.OnPrivateHostAsync(
            async () =>
            {
                await PrivateHost.BecomeAsync("monet", ("resolv.conf", $"nameserver {SystemServer}\n"));
                using var dns = new NameServers(Respond, [IPAddress.Parse(SystemServer), IPAddress.Parse(OwnServer)], port: 53);
                await using var http = await StartAsync();
                await using var grpc = await StartAsync(isHttp2: true);
                var faults = new List<string>();
                var cases =
                    from kind in new ClientKinds(http.Port, grpc.Port).All
                    from order in Enum.GetValues<Order>()
                    from option in Options
                    select (kind, order, option);
                foreach (var (kind, order, option) in cases)
                {
                    var queriesBefore = dns.Log.Length;
                    var requestsBefore = http.Requests + grpc.Requests;
                    var outcome = await CallAsync(kind, order, option);
                    var asked = dns.Log[queriesBefore..].Select(inquiry => $"{inquiry.Server}").Distinct().ToArray();
                    var requests = http.Requests + grpc.Requests - requestsBefore;
                    if (!IsRight(kind, option, outcome, requests) || asked.Any(server => server != option.MayAsk))
                    {
                        faults.Add($"{kind.Name}, {order}, {option.Name}: asked [{string.Join(' ', asked)}], and got {outcome}");
                    }
                }

                Assert.True(faults is [], string.Join('\n', faults));
            },
            [new("http_proxy", null), new("HTTP_PROXY", null)]
        );

    private static void Respond(Inquiry inquiry)
    {
        var address = $"{inquiry.Server}" == OwnServer ? One : Two;
        inquiry.Send(inquiry.Type == "A" ? inquiry.Reply(Records.Address(null, address)) : inquiry.Reply());
    }

    private static bool IsRight(ClientKind kind, Option option, string outcome, int requests)
    {
        var isRefused = kind.Refuses switch
        {
            Refuses.AllThatChangesAnswers => option.Name is not null,
            Refuses.APolicy => option.Name == "AllowAddress",
            _ => false,
        };
        return isRefused || option.Reaches is null ? requests == 0 && outcome.Contains(option.Name) : outcome == option.Reaches;
    }

    /// <summary>The address that has answered, or else the messages of the exception.</summary>
    private static async Task<string> CallAsync(ClientKind kind, Order order, Option option)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        if (order == Order.HostwalkFirst)
        {
            builder.Services.AddHostwalk(option.Set);
        }

        var client = kind.Register(builder.Services);
        if (order == Order.OnTheClient && client is not null)
        {
            client.AddHostwalk(option.Set);
        }
        else if (order != Order.HostwalkFirst)
        {
            builder.Services.AddHostwalk(option.Set);
        }

        await using var app = builder.Build();
        try
        {
            return await kind.CallAsync(app).WaitAsync(Patience);
        }
        catch (Exception exception)
        {
            return $"{exception.Message} {exception.GetBaseException().Message}";
        }
    }

    /// <param name="Name">What a refusal must name; null for no option.</param>
    /// <param name="Set">Sets it.</param>
    /// <param name="Reaches">The web server that it leads to; null if it allows none.</param>
    /// <param name="MayAsk">The one name server that may hear the name.</param>
    private sealed record Option(string Name, Action<ResolverOptions> Set, string Reaches, string MayAsk);
}
