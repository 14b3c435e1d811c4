using System.Net;
using Grpc.Core;
using Grpc.Net.Client.Balancer;

namespace Hostwalk;

/// <summary>Tells one channel of each change in the addresses of its name.</summary>
internal sealed class WatchingResolver(HostResolver resolver, Uri target, int port) : Resolver
{
    // gRPC's own resolver leaves as long between two look-ups.
    private const int LongestPauseSeconds = 15;

    // The key is internal to gRPC, and matched by its text. Without it the authority, and so the name that the certificate
    // must have, would be the address.
    private static readonly BalancerAttributesKey<string> HostOverride = new("HostOverride");

    private readonly CancellationTokenSource _stop = new();

    public override void Start(Action<ResolverResult> listener) => _ = FollowAsync(listener, _stop.Token);

    // A connection was lost, so the name may have moved before its time.
    public override void Refresh() => resolver.Recheck(target.DnsSafeHost);

    protected override void Dispose(bool disposing)
    {
        _stop.Cancel();
        base.Dispose(disposing);
    }

    // A channel that hears of a failure keeps the connections that it has.
    private static ResolverResult Failure(string name, string? reason) =>
        ResolverResult.ForFailure(new(StatusCode.Unavailable, $"Could not resolve {name}: {reason}."));

    private async Task FollowAsync(Action<ResolverResult> listener, CancellationToken stop)
    {
        // The channel holds its lock while it starts a resolver.
        await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        try
        {
            var name = target.DnsSafeHost;
            if (IsLocalhost(name))
            {
                listener(ToResult(await resolver.GetHostAddressesAsync(name, stop).ConfigureAwait(false)));
                return;
            }

            while (true)
            {
                var isMissing = await WatchUntilMissingAsync(name, listener, stop).ConfigureAwait(false);
                if (!isMissing)
                {
                    return;
                }

                await WaitUntilFoundAsync(name, stop).ConfigureAwait(false);
            }
        }
        catch (Exception exception) when (!stop.IsCancellationRequested)
        {
            listener(Failure(target.Host, exception.Message.TrimEnd('.')));
        }
    }

    /// <summary>Returns true if the name was denied, and false if the resolver was disposed.</summary>
    private async Task<bool> WatchUntilMissingAsync(string name, Action<ResolverResult> listener, CancellationToken stop)
    {
        await foreach (var now in resolver.WatchAsync(name, stop).ConfigureAwait(false))
        {
            listener(now.Addresses.Count > 0 ? ToResult(now.Addresses) : Failure(name, now.Reason));
            if (now.Status is ResolutionStatus.NotFound or ResolutionStatus.NoData)
            {
                return true;
            }
        }

        return false;
    }

    // A watch would ask each second for as long as the name stays missing.
    private async Task WaitUntilFoundAsync(string name, CancellationToken stop)
    {
        for (var seconds = 1; ; seconds = Math.Min(2 * seconds, LongestPauseSeconds))
        {
            await Task.Delay(TimeSpan.FromSeconds(seconds), resolver.State.Options.TimeProvider, stop).ConfigureAwait(false);
            var now = await resolver.ResolveAsync(name, stop).ConfigureAwait(false);
            if (now.Addresses.Count > 0)
            {
                resolver.Recheck(name);
                return;
            }
        }
    }

    private static bool IsLocalhost(string name) =>
        $".{name.TrimEnd('.')}".EndsWith(".localhost", StringComparison.OrdinalIgnoreCase);

    private ResolverResult ToResult(IEnumerable<IPAddress> addresses) =>
        ResolverResult.ForResult([.. addresses.Select(ToBalancerAddress)]);

    private BalancerAddress ToBalancerAddress(IPAddress address)
    {
        var result = new BalancerAddress($"{address}", port);
        result.Attributes.Set(
            HostOverride,
            $"{(target.HostNameType == UriHostNameType.Dns ? target.IdnHost : target.Host)}:{port}"
        );
        return result;
    }
}
