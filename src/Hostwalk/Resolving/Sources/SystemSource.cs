using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>The operating system's resolver, off Linux.</summary>
internal sealed class SystemSource(ResolverContext resolver) : ISource
{
    public const string Name = "system";

    private static readonly Cacheability Miss = new(Basis.UntimedMiss);
    private static readonly Cacheability Failure = new(Basis.Failure);

    public InlineTask<Answer> LookUpAsync(Request request, LookupContext context) =>
        resolver.ThreadsOf(Name).RunAsync(() => LookUp(request), Starved, context.Cancellation);

    private static Answer Starved() => Answer.Unavailable(Name, "no thread can be started", cacheability: Failure);

    private static Answer FromError(SocketException exception)
    {
        var reason = exception.Message.TrimEnd('.');
        return exception.SocketErrorCode switch
        {
            SocketError.HostNotFound => Answer.Missing(Name, reason, cacheability: Miss),
            SocketError.NoData => Answer.Missing(Name, reason, ResolutionStatus.NoData, Miss),
            SocketError.TryAgain => Answer.Unavailable(Name, reason, ResolutionStatus.TryAgain, Failure),
            _ => Answer.Unavailable(Name, reason, cacheability: Failure),
        };
    }

    private Answer LookUp(Request request)
    {
        try
        {
            // An empty name would give this host's own addresses.
            var entry = request.Name.Length == 0 ? null : resolver.Machine.SystemResolver!(request.Name, request.Family);
            var addresses = request.Address is { } address ? [address] : entry?.AddressList;
            return addresses is null or []
                ? Answer.Missing(Name, "the system has no address for it", ResolutionStatus.NoData, Miss)
                : Answer.Relayed(Name, addresses, entry!.HostName, request, new(Basis.UntimedAnswer));
        }
        catch (SocketException exception)
        {
            return FromError(exception);
        }
        catch (ArgumentException exception)
        {
            return Answer.Missing(Name, exception.Message, ResolutionStatus.InvalidName, Miss);
        }
    }
}
