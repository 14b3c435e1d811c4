using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

internal static class OptionsBinding
{
    public static void Bind(IConfiguration? section, ResolverOptions options)
    {
        if (section is not null)
        {
            section.Bind(options, binder => binder.ErrorOnUnknownConfiguration = true);
            options.Servers = ListAt(section.GetSection(nameof(options.Servers)), ' ', ',') ?? options.Servers;
            options.SearchDomains = ListAt(section.GetSection(nameof(options.SearchDomains)), ' ', ',') ?? options.SearchDomains;
            options.HostEntries = ListAt(section.GetSection(nameof(options.HostEntries)), ',') ?? options.HostEntries;
        }
    }

    // The binder would add to a list that has items, and pass over one given as a single value, as a variable gives it.
    private static List<string>? ListAt(IConfigurationSection section, params char[] separators)
    {
        const StringSplitOptions Trimmed = StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries;
        var items = section.Value?.Split(separators, Trimmed) ?? [];
        List<string> list = [.. items, .. section.GetChildren().Select(child => child.Value).OfType<string>()];
        return list is [] ? null : list;
    }
}

internal sealed class OptionsValidation : IValidateOptions<ResolverOptions>
{
    public ValidateOptionsResult Validate(string? name, ResolverOptions options) =>
        options.Validate() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
}
