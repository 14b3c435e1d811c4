using Hostwalk.Extensions;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Yarp.ReverseProxy.Forwarder;
using Yarp.ReverseProxy.ServiceDiscovery;

namespace Hostwalk.Yarp;

/// <summary>
/// YARP keeps only the last of each service. If another has taken the place of Hostwalk's, this
/// stops the start where an option would be passed by, and warns otherwise.
/// </summary>
internal sealed class RegistrationCheck(
    IDestinationResolver destinations,
    IForwarderHttpClientFactory clients,
    HostResolver resolver,
    ILogger<HostResolver> logger
) : IHostedService
{
    public Task StartAsync(CancellationToken cancellationToken)
    {
        if (destinations is not DestinationResolver)
        {
            ResolverLog.Warn(
                logger,
                $"YARP's destinations come from {destinations.GetType().Name}, and not from Hostwalk. "
                    + "Call AddHostwalk() after the other resolver is added, and both are used."
            );
        }

        if (clients is not ClientFactory)
        {
            var cause = $"YARP's HTTP clients come from {clients.GetType().Name}";
            const string Remedy = "Call AddHostwalk() after ConfigureHttpClient, or give it the callback that sets them up.";
            if (resolver.State.OptionChangingAnswers is { } option)
            {
                throw new InvalidOperationException($"{option} cannot be enforced: {cause}. {Remedy}");
            }

            ResolverLog.Warn(logger, $"{cause}, so they neither resolve through Hostwalk nor balance by address. {Remedy}");
        }

        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
