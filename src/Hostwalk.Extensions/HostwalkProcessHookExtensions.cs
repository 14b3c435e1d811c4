using Hostwalk;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>Adds a <see cref="ProcessHook"/> to a host.</summary>
public static partial class HostwalkProcessHookExtensions
{
    /// <summary>
    /// Makes the registered <see cref="HostResolver"/> answer for the whole process, from before the first hosted service
    /// starts until the container is disposed. Ask the container for <see cref="ProcessHook"/> to install it sooner. Where it
    /// cannot work, a warning is logged and the system's resolver stays.
    /// </summary>
    public static IServiceCollection AddHostwalkProcessHook(this IServiceCollection services)
    {
        services.AddHostResolver().TryAddSingleton(Install);
        return services.AddHostedService(provider => new Installer(provider.GetRequiredService<ProcessHook>()));
    }

    private static ProcessHook Install(IServiceProvider provider)
    {
        var logger = provider.GetRequiredService<ILogger<ProcessHook>>();
        var hook = ProcessHook.Install(provider.GetRequiredService<HostResolver>());
        if (hook.Reason is { } reason)
        {
            LogInactive(logger, reason);
        }

        return hook;
    }

    [LoggerMessage(LogLevel.Warning, "The process hook is not active: {Reason}.")]
    private static partial void LogInactive(ILogger logger, string reason);

    /// <summary>A host makes all its services before it starts any, so being made is all that this is for.</summary>
    private sealed class Installer(ProcessHook hook) : IHostedService
    {
        public ProcessHook Hook => hook;

        public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
