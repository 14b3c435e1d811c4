using Hostwalk.Platform;

namespace Hostwalk.Sources;

/// <summary>The operating system's resolver, off Linux.</summary>
internal sealed class SystemSource(Func<string, AddressFamily, IPHostEntry> resolve, ResolverOptions options) : ISource
{
    public const string Name = "system";

    private static readonly WorkerThreads Threads = new("Hostwalk system resolver", Limits.SystemThreads);

    public ValueTask<Answer> LookUpAsync(Request request, Trace? trace, CancellationToken cancellation) =>
        new(Threads.RunAsync(() => LookUp(request), cancellation));

    private Answer LookUp(Request request)
    {
        var negative = Clocks.Min(options.ModuleTimeToLive, options.MaxNegativeTimeToLive);
        try
        {
            // An empty name would give this host's own addresses.
            var address = request.Address;
            var entry =
                request.Name.Length == 0
                    ? new() { AddressList = [] }
                    : resolve(request.Name, address is null ? request.Family : AddressFamily.Unspecified);
            return address is null && entry.AddressList is []
                ? Answer.Missing(Name, "the system has no address for it", negative, ResolutionStatus.NoData)
                : Answer.Found(Name, address is null ? entry.AddressList : [address], entry.HostName, options.ModuleTimeToLive);
        }
        catch (SocketException exception)
        {
            return exception.SocketErrorCode switch
            {
                SocketError.HostNotFound => Answer.Missing(Name, exception.Message, negative),
                SocketError.NoData => Answer.Missing(Name, exception.Message, negative, ResolutionStatus.NoData),
                var code => Answer.Unavailable(
                    Name,
                    exception.Message,
                    TimeSpan.Zero,
                    code == SocketError.TryAgain ? ResolutionStatus.TryAgain : ResolutionStatus.Failed
                ) with
                {
                    IsOutage = true,
                },
            };
        }
        catch (ArgumentException exception)
        {
            return Answer.Missing(Name, exception.Message, negative, ResolutionStatus.InvalidName);
        }
    }
}
