using System.Net;
using Hostwalk.Host;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Hostwalk.Extensions;

/// <summary>Turns a resolver's events into log messages.</summary>
internal static partial class ResolverLog
{
    public static HostResolver Attach(HostResolver resolver, ILogger logger)
    {
        ExceptionGuard.Run(() => logger.Describe(resolver.Configuration, LogLevel.Debug));
        LogCaughtExceptions(resolver, logger);
        resolver.ConfigurationChanged += (_, _) => logger.Describe(resolver.Configuration, LogLevel.Information);
        LogLookups(resolver, logger);
        LogBarredAddresses(resolver, logger);
        return resolver;
    }

    public static void Warn(ILogger logger, string message) => ExceptionGuard.Run(logger.Warning, Escaping.Escape(message));

    public static void LeftOut(IServiceProvider services, LogLevel level, string? client, string cause)
    {
        try
        {
            var logger = services.GetRequiredService<ILogger<HostResolver>>();
            var (safeClient, safeCause) = (Escaping.Escape(client ?? ""), Escaping.Escape(cause));
            ExceptionGuard.Run(() => logger.ClientLeftOut(level, safeClient, safeCause));
        }
        catch (ObjectDisposedException)
        {
            // The client has outlived its container, and there is no one left to tell.
        }
    }

    private static void LogLookups(HostResolver resolver, ILogger logger)
    {
        var failures = NewCounter(resolver, (name, count) => logger.FailuresRepeated(count, name ?? "other names"));
        resolver.Resolved += (_, resolution) =>
        {
            var name = Escaping.Escape(resolution.Name);
            var source = Escaping.Escape(resolution.Source ?? "");
            if (resolution.Reason is null)
            {
                logger.Found(name, resolution.Addresses, source);
                return;
            }

            var isFailure = resolution.Status is ResolutionStatus.TryAgain or ResolutionStatus.Failed;
            var isWarning = isFailure && failures.IsFirst(name);
            logger.NotResolved(isWarning ? LogLevel.Warning : LogLevel.Debug, name, resolution.Status, resolution.Reason);
        };
    }

    private static void LogBarredAddresses(HostResolver resolver, ILogger logger)
    {
        var refusals = NewCounter(resolver, (name, count) => logger.RefusalsRepeated(count, name ?? "other names"));
        resolver.State.Context.Barred += (asked, address) =>
        {
            var name = Escaping.Escape(asked);
            var isFirst = refusals.IsFirst(name);
            if (isFirst)
            {
                logger.Barred(address, name);
            }
        };
    }

    private static RepeatCounter NewCounter(HostResolver resolver, Action<string?, int> summarize)
    {
        var counter = new RepeatCounter(resolver.State.Context.Clock, summarize);
        resolver.State.Context.Disposal.UnsafeRegister(_ => ExceptionGuard.Run(counter.Flush), null);
        return counter;
    }

    // The event is raised under locks and on the DNS thread, which a logger must not hold up.
    private static void LogCaughtExceptions(HostResolver resolver, ILogger logger)
    {
        void OnCaught(Exception exception) =>
            ThreadPool.UnsafeQueueUserWorkItem(_ => ExceptionGuard.RunAsReport(logger.ExceptionCaught, exception), null);

        ExceptionGuard.Caught += OnCaught;
        resolver.State.Context.Disposal.UnsafeRegister(_ => ExceptionGuard.Caught -= OnCaught, null);
    }

    [LoggerMessage(6, LogLevel.Error, "An exception was caught to keep the process alive.")]
    private static partial void ExceptionCaught(this ILogger logger, Exception exception);

    [LoggerMessage(7, LogLevel.Warning, "{Message}")]
    private static partial void Warning(this ILogger logger, string message);

    [LoggerMessage(8, LogLevel.Warning, "{Count} more look-ups of {Name} failed in the last minute.")]
    private static partial void FailuresRepeated(this ILogger logger, int count, string name);

    [LoggerMessage(9, LogLevel.Warning, "AllowAddress bars {Address}, an address of {Name}.")]
    private static partial void Barred(this ILogger logger, IPAddress address, string name);

    [LoggerMessage(10, LogLevel.Warning, "AllowAddress barred {Count} more addresses of {Name} in the last minute.")]
    private static partial void RefusalsRepeated(this ILogger logger, int count, string name);

    [LoggerMessage(EventId = 5, Message = "The HTTP client \"{Client}\" does not resolve through Hostwalk: {Cause}.")]
    private static partial void ClientLeftOut(this ILogger logger, LogLevel level, string? client, string cause);

    private static void Describe(this ILogger logger, ResolverConfiguration configuration, LogLevel level)
    {
        if (logger.IsEnabled(level))
        {
            logger.Loaded(level, configuration.Profile, configuration.Settings);
        }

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
