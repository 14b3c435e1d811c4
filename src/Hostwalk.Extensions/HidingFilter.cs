using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Http;

namespace Hostwalk.Extensions;

/// <summary>
/// Puts the primary handler of a client whose options change answers out of reach, once every other filter has seen it.
/// Otherwise a gRPC channel that the program makes by hand on that client's handler would pass those options by.
/// </summary>
internal sealed class HidingFilter : IHttpMessageHandlerBuilderFilter
{
    public Action<HttpMessageHandlerBuilder> Configure(Action<HttpMessageHandlerBuilder> next) =>
        builder =>
        {
            next(builder);
            if (builder.AdditionalHandlers.OfType<AdoptingHandler>().FirstOrDefault() is { MustHidePrimary: true } adopting)
            {
                builder.AdditionalHandlers.Remove(adopting);
                adopting.InnerHandler = builder.PrimaryHandler;
                builder.PrimaryHandler = new OpaqueHandler(adopting);
            }
        };

    /// <summary>Adds it as the first filter, whose work comes last.</summary>
    public static void AddTo(IServiceCollection services) =>
        services.Insert(0, ServiceDescriptor.Singleton<IHttpMessageHandlerBuilderFilter, HidingFilter>());
}
