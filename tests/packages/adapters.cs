// Uses each adapter as it comes from its package.
using Grpc.Net.Client.Balancer;
using Hostwalk;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.ServiceDiscovery;
using Yarp.ReverseProxy.Configuration;

var services = new ServiceCollection().AddHostwalkGrpcResolver().AddHostwalkServiceEndpointProvider();
services.Configure<Hostwalk.ResolverOptions>(options => options.HostEntries.Add("192.0.2.7 db")).AddReverseProxy().AddHostwalk();
await using var provider = services.BuildServiceProvider();
Console.WriteLine(provider.GetRequiredService<ResolverFactory>() is HostwalkResolverFactory);
var found = await provider.GetRequiredService<ServiceEndpointResolver>().GetEndpointsAsync("http://db:81", default);
Console.WriteLine(found.Endpoints[0].EndPoint);
var written = new Dictionary<string, DestinationConfig> { ["main"] = new() { Address = "http://db:82/" } };
var cluster = new ClusterConfig { ClusterId = "db", Destinations = written };
var resolved = await provider.GetRequiredService<IProxyConfigFilter>().ConfigureClusterAsync(cluster, default);
Console.WriteLine(resolved.Destinations!.Values.Single().Address);
