using Grpc.Net.Client.Balancer;
using Hostwalk.Extensions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Hostwalk;

/// <summary>
/// The program's own resolver factories. Only one can serve <c>dns</c>, so the first stays and a warning says so.
/// </summary>
/// <param name="services">Holds them.</param>
/// <param name="earlierCount">How many were registered before Hostwalk's.</param>
internal sealed class OtherFactories(IServiceProvider services, int earlierCount)
{
    private bool _hasWarned;

    /// <summary>The factory to use in place of Hostwalk's; null if there is none.</summary>
    /// <exception cref="InvalidOperationException">That factory would not follow the given option.</exception>
    public ResolverFactory? Choose(ResolverFactory own, Uri address, string? optionChangingAnswers)
    {
        var others = services.GetServices<ResolverFactory>().Where(factory => factory != own).ToList();
        var index = others.FindIndex(factory => factory.Name.Equals(own.Name, StringComparison.OrdinalIgnoreCase));
        if (index < 0 || others[index] is HostwalkResolverFactory)
        {
            return null;
        }

        var isEarlier = index < earlierCount;
        if (isEarlier && optionChangingAnswers is not null)
        {
            throw new InvalidOperationException(
                $"{optionChangingAnswers} cannot be enforced on the gRPC channel for {address}: {others[index].GetType().Name} "
                    + "was registered first. Register only one resolver factory for the scheme dns."
            );
        }

        var hadWarned = Interlocked.Exchange(ref _hasWarned, true);
        if (!hadWarned)
        {
            var other = others[index].GetType().Name;
            var (used, unused) = isEarlier ? (other, "Hostwalk") : ("Hostwalk", other);
            ResolverLog.Warn(
                services.GetRequiredService<ILogger<HostResolver>>(),
                $"The gRPC channel for {address} resolves through {used}, which was registered first, and not through {unused}. "
                    + "Register only one resolver factory for the scheme dns."
            );
        }

        return isEarlier ? others[index] : null;
    }
}
