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
        }

        services.TryAddSingleton(provider =>
            ResolverLog.Attach(
                new(provider.GetRequiredService<IOptions<ResolverOptions>>().Value),
                provider.GetRequiredService<ILogger<HostResolver>>()
            )
        );
        return services;
    }

    // It runs after every other set-up, so it sees the primary handler that the program has chosen.
    private static IServiceCollection Connect(IServiceCollection services, string? clientName) =>
        services
            .AddHttpClient()
            .AddSingleton<IPostConfigureOptions<HttpClientFactoryOptions>>(
                provider => new PostConfigureOptions<HttpClientFactoryOptions>(
                    clientName,
                    options => options.HttpMessageHandlerBuilderActions.Add(builder => AddAdoptingHandler(builder, provider))
                )
            );

    private static void AddAdoptingHandler(HttpMessageHandlerBuilder builder, IServiceProvider provider)
    {
        if (!builder.AdditionalHandlers.Any(handler => handler is AdoptingHandler))
        {
            builder.AdditionalHandlers.Add(new AdoptingHandler(builder.Name, builder.PrimaryHandler, provider));
            GrpcClients.Prepare(builder.Name, provider);
        }
    }
}
