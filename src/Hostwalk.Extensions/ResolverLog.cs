using System.Net;
using Microsoft.Extensions.Logging;

namespace Hostwalk.Extensions;

/// <summary>Turns a resolver's events into log messages.</summary>
internal static partial class ResolverLog
{
    public static HostResolver Attach(HostResolver resolver, ILogger logger)
    {
        Quietly(() => logger.Describe(resolver.Configuration, LogLevel.Debug));
        resolver.ConfigurationChanged += (_, _) => logger.Describe(resolver.Configuration, LogLevel.Information);
        resolver.Resolved += (_, resolution) =>
        {
            if (resolution.Reason is null)
            {
                logger.Found(resolution.Name, resolution.Addresses, resolution.Source);
            }
            else
            {
                var level = resolution.Status is ResolutionStatus.TryAgain or ResolutionStatus.Failed
                    ? LogLevel.Warning
                    : LogLevel.Debug;
                logger.NotResolved(level, resolution.Name, resolution.Status, resolution.Reason);
            }
        };
        return resolver;
    }

    public static void LeftOut(ILogger logger, string? client, string cause) =>
        Quietly(() => logger.ClientLeftOut(client, cause));

    // The resolver drops what its handlers throw. Elsewhere too, a broken log must not cost a request.
    private static void Quietly(Action log)
    {
        try
        {
            log();
        }
        catch (Exception)
        {
            // There is nowhere left to tell of it.
        }
    }

    [LoggerMessage(5, LogLevel.Warning, "The HTTP client \"{Client}\" does not resolve through Hostwalk: {Cause}.")]
    private static partial void ClientLeftOut(this ILogger logger, string? client, string cause);

    private static void Describe(this ILogger logger, ResolverConfiguration configuration, LogLevel level)
    {
        logger.Loaded(level, configuration.Profile, configuration.Settings);
        foreach (var finding in configuration.Findings)
        {
            var gravity = finding.Severity switch
            {
                FindingSeverity.Note => LogLevel.Debug,
                FindingSeverity.Warning => LogLevel.Warning,
                _ => LogLevel.Error,
            };
            logger.Finding(gravity, finding.Code, finding);
        }
    }

    [LoggerMessage(EventId = 1, Message = "Resolving as {Profile} with {Settings}.")]
    private static partial void Loaded(this ILogger logger, LogLevel level, string profile, IReadOnlyList<Setting> settings);

    [LoggerMessage(EventId = 2, Message = "{Code}: {Finding}")]
    private static partial void Finding(this ILogger logger, LogLevel level, string code, Finding finding);

    [LoggerMessage(3, LogLevel.Debug, "{Name} is {Addresses}, from {Source}.")]
    private static partial void Found(this ILogger logger, string name, IReadOnlyList<IPAddress> addresses, string? source);

    [LoggerMessage(EventId = 4, Message = "{Name} was not resolved ({Status}): {Reason}.")]
    private static partial void NotResolved(
        this ILogger logger,
        LogLevel level,
        string name,
        ResolutionStatus status,
        string reason
    );
}
