using System.Globalization;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.Options;

namespace Hostwalk.Extensions;

internal static class OptionsBinding
{
    private static readonly string[] Times =
    [
        nameof(ResolverOptions.Timeout),
        nameof(ResolverOptions.MaxTimeToLive),
        nameof(ResolverOptions.MaxNegativeTimeToLive),
        nameof(ResolverOptions.ModuleTimeToLive),
        nameof(ResolverOptions.ServeStaleFor),
    ];

    /// <exception cref="InvalidOperationException">A key is unknown, or a value is not of its option's type.</exception>
    public static void Bind(IConfiguration? section, ResolverOptions options)
    {
        if (section is null)
        {
            return;
        }

        var domainServers = new Dictionary<string, IList<string>>(options.DomainServers);
        section.Bind(options, binder => binder.ErrorOnUnknownConfiguration = true);
        var warnings = Times.Select(section.GetSection).Select(WarningOfDays).OfType<string>().ToList();
        options.Servers = ListAt(section.GetSection(nameof(options.Servers)), warnings, ' ', ',') ?? options.Servers;
        options.SearchDomains = ListAt(section.GetSection(nameof(options.SearchDomains)), warnings, ' ', ',')
            ?? options.SearchDomains;
        options.HostEntries = ListAt(section.GetSection(nameof(options.HostEntries)), warnings, ',') ?? options.HostEntries;
        foreach (var domain in section.GetSection(nameof(options.DomainServers)).GetChildren())
        {
            domainServers[domain.Key] = ListAt(domain, warnings, ' ', ',') ?? [];
        }

        options.DomainServers = domainServers;
        options.Warnings = [.. options.Warnings.Union(warnings)];
    }

    // The binder takes a bare number for days.
    private static string? WarningOfDays(IConfigurationSection time) =>
        int.TryParse(time.Value, CultureInfo.InvariantCulture, out var number) && number > 0
            ? $"{time.Path} is {number}, which means {number} days. For seconds, write \"{TimeSpan.FromSeconds(number):c}\"; "
                + $"for days, \"{number}.00:00:00\"."
            : null;

    // The binder would add to a list that has items, pass over one given as a single value, as a variable gives it, and take an
    // empty one for none at all.
    private static List<string>? ListAt(IConfigurationSection section, List<string> warnings, params char[] separators)
    {
        const StringSplitOptions Trimmed = StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries;
        var children = section.GetChildren().ToArray();
        if (Array.Find(children, child => child.GetChildren().Any()) is { } odd)
        {
            throw new InvalidOperationException(
                $"{odd.Path} must be one text, such as \"10.0.0.1\", and not an object or a list."
            );
        }

        var items = children.Select(child => child.Value).OfType<string>().ToArray();
        if (section.Value is not null && items is not [])
        {
            warnings.Add(
                $"{section.Path} is set both as one value and as a list, by different providers, and all of it counts. "
                    + "To let the later one replace the earlier, write one value in both: "
                    + $"\"{section.Key}\": \"{string.Join(", ", items)}\"."
            );
        }

        return section.Value is null && items is [] ? null : [.. section.Value?.Split(separators, Trimmed) ?? [], .. items];
    }
}

internal sealed class OptionsValidation : IValidateOptions<ResolverOptions>
{
    public ValidateOptionsResult Validate(string? name, ResolverOptions options) =>
        options.Validate() is [_, ..] faults ? ValidateOptionsResult.Fail(faults) : ValidateOptionsResult.Success;
}
