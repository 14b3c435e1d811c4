using Hostwalk;

// What a service does, for a system where the tests do not run. Its name server must know web.test as 127.0.0.1, and the SRV
// records of _http._tcp under a suffix. Each line that it prints is checked by .ci/try-windows and .ci/try-musl.
using var resolver = new HostResolver();
Console.WriteLine($"profile {resolver.Configuration.Profile}");
var found = await resolver.ResolveAsync("web.test");
Console.WriteLine($"found {found.Addresses[0]} by {found.Source}");
Console.WriteLine($"cached {ReferenceEquals(found, await resolver.ResolveAsync("web.test"))}");
Console.WriteLine($"missing {(await resolver.ResolveAsync("missing.test")).Status}");
Console.WriteLine($"service {(await resolver.ResolveSrvAsync("_http._tcp")).Records[0].Target}");

using var listener = new TcpListener(IPAddress.Loopback, 0);
listener.Start();
var port = ((IPEndPoint)listener.LocalEndpoint).Port;
using (var socket = await resolver.ConnectAsync("web.test", port))
{
    using var accepted = await listener.AcceptSocketAsync();
    Console.WriteLine($"connected {socket.Connected}");
}

var handler = resolver.Configure(new() { UseProxy = false });
using var http = new HttpClient(handler);
var getting = http.GetStringAsync($"http://web.test:{port}/");
using var server = await listener.AcceptSocketAsync();
await server.ReceiveAsync(new byte[4096]);
await server.SendAsync("HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nhello"u8.ToArray());
Console.WriteLine($"http {await getting}");
