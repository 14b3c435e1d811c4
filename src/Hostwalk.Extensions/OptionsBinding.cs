using System.Runtime.CompilerServices;
using Hostwalk.Configuration;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

/// <summary>Reads options from a configuration, provider by provider.</summary>
/// <remarks>
/// A configuration merges its providers key by key, so a short list would keep the tail of a longer one before it.
/// </remarks>
internal static class OptionsBinding
{
    /// <exception cref="InvalidOperationException">A key is unknown, or a value is none of its option's.</exception>
    public static void Bind(IConfiguration? section, ResolverOptions options)
    {
        try
        {
            var path = (section as IConfigurationSection)?.Path;
            var layers = section is null ? [] : LayersOf(section);
            options.Read(layers.SelectMany((layer, rank) => TextsOf(layer, path, []).Select(text => text with { Layer = rank })));
        }
        catch (FormatException exception)
        {
            throw new InvalidOperationException(exception.Message, exception);
        }
    }

    private static IEnumerable<IConfigurationProvider> LayersOf(IConfiguration configuration) =>
        configuration switch
        {
            IConfigurationRoot root => root.Providers.SelectMany(provider =>
                provider is ChainedConfigurationProvider { Configuration: IConfigurationRoot inner }
                    ? LayersOf(inner)
                    : [provider]
            ),
            ConfigurationSection section => LayersOf(RootOf(section)),
            _ => LayersOf(new ConfigurationBuilder().AddInMemoryCollection(configuration.AsEnumerable()).Build()),
        };

    private static IEnumerable<OptionText> TextsOf(IConfigurationProvider provider, string? key, string[] path)
    {
        string? value = null;
        var isNamed = path is not [] && provider.TryGet(key!, out value);
        OptionText[] own = isNamed ? [new(path, value, key!) { Source = SourceOf(provider) }] : [];
        var children = provider.GetChildKeys([], key).Distinct(StringComparer.OrdinalIgnoreCase);
        return own.Concat(
            children.SelectMany(child =>
                TextsOf(provider, key is null ? child : ConfigurationPath.Combine(key, child), [.. path, child])
            )
        );
    }

    // A provider of a file says "JsonConfigurationProvider for 'appsettings.json' (Optional)".
    private static string SourceOf(IConfigurationProvider provider) =>
        $"{provider}".Split('\'') is [var kind, var file, _] && kind.EndsWith(" for ", StringComparison.Ordinal)
            ? file
            : provider.GetType().Name;

    // No public member leads from a section to its providers.
    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_root")]
    private static extern ref IConfigurationRoot RootOf(ConfigurationSection section);
}

internal sealed class OptionsValidation : IValidateOptions<ResolverOptions>
{
    public ValidateOptionsResult Validate(string? name, ResolverOptions options) =>
        options.Validate() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
}
