using Hostwalk;
using Hostwalk.Extensions;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection.Extensions;
using Microsoft.Extensions.Http;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace Microsoft.Extensions.DependencyInjection;

/// <summary>
/// Registers one <see cref="HostResolver"/>, and makes HTTP clients connect through it. Its options come from the
/// configuration section <c>Hostwalk</c>, if there is one, and are validated when the host starts.
/// </summary>
public static class HostwalkServiceExtensions
{
    private const string SectionName = "Hostwalk";

    /// <summary>Makes every <see cref="IHttpClientFactory"/> client resolve through Hostwalk.</summary>
    public static IServiceCollection AddHostwalk(this IServiceCollection services) =>
        Connect(services.AddHostResolver(), clientName: null);

    /// <summary>Makes every client resolve through Hostwalk, with options set in code.</summary>
    public static IServiceCollection AddHostwalk(this IServiceCollection services, Action<ResolverOptions> configure) =>
        services.AddHostwalk().Configure(configure);

    /// <summary>Makes every client resolve through Hostwalk, with options from the given section.</summary>
    public static IServiceCollection AddHostwalk(this IServiceCollection services, IConfiguration section)
    {
        ArgumentNullException.ThrowIfNull(section);
        return services.AddHostwalk(options => OptionsBinding.Bind(section, options));
    }

    /// <summary>Makes this one client resolve through Hostwalk.</summary>
    public static IHttpClientBuilder AddHostwalk(this IHttpClientBuilder builder)
    {
        ArgumentNullException.ThrowIfNull(builder);
        Connect(builder.Services.AddHostResolver(), builder.Name);
        return builder;
    }

    /// <summary>
    /// Makes this one client resolve through Hostwalk, with options of its own on top of the shared ones, such as
    /// <see cref="ResolverOptions.AllowAddress"/>. In <c>ConfigureHttpClientDefaults</c> it sets the shared options.
    /// </summary>
    public static IHttpClientBuilder AddHostwalk(this IHttpClientBuilder builder, Action<ResolverOptions> configure)
    {
        ArgumentNullException.ThrowIfNull(configure);
        builder.AddHostwalk();
        if (builder.Name is not { } client)
        {
            builder.Services.Configure(configure);
            return builder;
        }

        var own = new ClientOptions(client, configure);
        builder.Services.AddSingleton(own);
        builder.Services.AddKeyedSingleton(
            own,
            (provider, _) => Create(provider.GetRequiredService<ClientResolvers>().OptionsFor(client), provider)
        );
        return builder;
    }

    /// <summary>Registers the <see cref="HostResolver"/> alone, and changes no HTTP client.</summary>
    public static IServiceCollection AddHostResolver(this IServiceCollection services)
    {
        ArgumentNullException.ThrowIfNull(services);
        if (!services.Any(service => service.ImplementationType == typeof(OptionsValidation)))
        {
            services.AddLogging().AddSingleton<IValidateOptions<ResolverOptions>, OptionsValidation>();
            services
                .AddOptions<ResolverOptions>()
                .Configure<IServiceProvider>(
                    (options, provider) =>
                        OptionsBinding.Bind(provider.GetService<IConfiguration>()?.GetSection(SectionName), options)
                )
                .ValidateOnStart();
            HidingFilter.AddTo(services);
            services.AddSingleton<ClientResolvers>();
            services.AddOptions<StartUp>().Configure<ClientResolvers>((_, resolvers) => resolvers.CreateAll()).ValidateOnStart();
        }

        services.TryAddSingleton(provider => Create(provider.GetRequiredService<IOptions<ResolverOptions>>().Value, provider));
        return services;
    }

    /// <summary>The client's adopting handler, which this adds if it has none yet.</summary>
    internal static AdoptingHandler Adopt(HttpMessageHandlerBuilder builder, IServiceProvider provider)
    {
        if (builder.AdditionalHandlers.OfType<AdoptingHandler>().FirstOrDefault() is { } known)
        {
            return known;
        }

        var resolvers = provider.GetRequiredService<ClientResolvers>();
        var handler = new AdoptingHandler(builder.Name, resolvers);
        builder.AdditionalHandlers.Add(handler);
        GrpcClients.Watch(handler, resolvers, provider);
        return handler;
    }

    /// <summary>Runs an action on the handlers of one client, or of every client, after all its own set-up.</summary>
    internal static IServiceCollection AfterSetUp(
        this IServiceCollection services,
        string? client,
        Action<HttpMessageHandlerBuilder, IServiceProvider> action
    ) =>
        services
            .AddHttpClient()
            .AddSingleton<IPostConfigureOptions<HttpClientFactoryOptions>>(
                provider => new PostConfigureOptions<HttpClientFactoryOptions>(
                    client,
                    options => options.HttpMessageHandlerBuilderActions.Add(builder => action(builder, provider))
                )
            );

    private static HostResolver Create(ResolverOptions options, IServiceProvider provider) =>
        ResolverLog.Attach(new(options), provider.GetRequiredService<ILogger<HostResolver>>());

    private static IServiceCollection Connect(IServiceCollection services, string? clientName) =>
        services
            .PostConfigure<StartUp>(_ => WarmUp.Start())
            .AfterSetUp(clientName, (builder, provider) => Adopt(builder, provider));

    /// <summary>Options without content, whose validation is the one hook at start that needs no hosting package.</summary>
    private sealed class StartUp;
}
