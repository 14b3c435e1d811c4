using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

internal static class OptionsBinding
{
    public static void Bind(IConfiguration? section, ResolverOptions options)
    {
        // The binder would pass over a list given as one value, as an environment variable gives it.
        static IList<string>? AsList(string? text) =>
            text?.Split([' ', ','], StringSplitOptions.RemoveEmptyEntries) is [_, ..] items ? [.. items] : null;

        if (section is not null)
        {
            section.Bind(options, binder => binder.ErrorOnUnknownConfiguration = true);
            options.Servers = AsList(section[nameof(options.Servers)]) ?? options.Servers;
            options.SearchDomains = AsList(section[nameof(options.SearchDomains)]) ?? options.SearchDomains;
            options.HostEntries = section[nameof(options.HostEntries)] is { Length: > 0 } entry ? [entry] : options.HostEntries;
        }
    }
}

internal sealed class OptionsValidation : IValidateOptions<ResolverOptions>
{
    public ValidateOptionsResult Validate(string? name, ResolverOptions options) =>
        options.Validate() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
}
