using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>Checks and reads <see cref="ResolverOptions.Servers"/> and <see cref="ResolverOptions.DomainServers"/>.</summary>
internal static class ServerOptions
{
    /// <summary>A sentence for each fault of a group as a whole. The lists must each be well-formed.</summary>
    public static IEnumerable<string> Faults(ResolverOptions options) =>
        options.Servers.Count + options.DomainServers.Count == 0
            ? []
            : FaultsOfGroup(options.Servers, "", options).Concat(FaultsOfDomains(options));

    /// <summary>The servers of a list that has no fault.</summary>
    public static ServerAddress[] Read(IList<string> servers) => [.. servers.Select(text => Parse(text)!)];

    public static bool AreAnyEncrypted(ResolverOptions options) =>
        options.DomainServers.Values.Append(options.Servers).Any(servers => servers.Any(EncryptedEndPoint.IsMeantBy));

    /// <summary>The groups, the longest domain first.</summary>
    public static DomainServers[] ReadDomains(ResolverOptions options) =>
        [
            .. from entry in options.DomainServers
            let domain = ToDomain(entry.Key)!
            orderby domain.Length descending
            select new DomainServers(domain, Read(entry.Value)),
        ];

    private static IEnumerable<string> FaultsOfDomains(ResolverOptions options)
    {
        var spellings = new Dictionary<string, string>();
        foreach (var (key, servers) in options.DomainServers)
        {
            if (ToDomain(key) is not { } domain)
            {
                yield return $"\"{key}\" cannot have servers of its own: it is not a domain name, "
                    + "such as \"consul\" or \"corp.example\".";
                continue;
            }

            spellings.TryAdd(domain, key);
            if (spellings[domain] != key)
            {
                yield return $"\"{spellings[domain]}\" and \"{key}\" are one domain. List its servers under one of them.";
            }

            var faults = servers is []
                ? [$"The domain \"{key}\" has no server."]
                : FaultsOfGroup(servers, $" for \"{key}\"", options);
            foreach (var fault in faults)
            {
                yield return fault;
            }
        }
    }

    private static IEnumerable<string> FaultsOfGroup(IList<string> servers, string group, ResolverOptions options)
    {
        if (!options.AllowsEncryptedServers && servers.FirstOrDefault(EncryptedEndPoint.IsMeantBy) is { } url)
        {
            yield return $"The server \"{EncryptedEndPoint.Redact(url)}\"{group} is encrypted, "
                + "which needs a call of options.EnableEncryptedServers().";
        }

        if (servers.Any(EncryptedEndPoint.IsMeantBy) && !servers.All(EncryptedEndPoint.IsMeantBy))
        {
            yield return $"The servers{group} must be all encrypted or all plain, or a failure would send a name in clear.";
        }
    }

    /// <summary>Null if the text is no server.</summary>
    public static ServerAddress? Parse(string text)
    {
        if (!EncryptedEndPoint.IsMeantBy(text))
        {
            return NumericAddress.ParseEndPoint(text) is { } plain ? new(plain.Address, plain.Port, Origin.Option) : null;
        }

        return EncryptedEndPoint.FromUrl(text) is { } server
            ? new(new(server.Address, null), server.Port, Origin.Option) { Encrypted = server }
            : null;
    }

    /// <summary>In ASCII and lower case, without a final dot; null if it is no domain.</summary>
    public static string? ToDomain(string text)
    {
        var isConverted = Idna.TryToAscii(text, out var ascii, out _);
        var syntax = new NameSyntax(NameSyntax.ServiceCharacters, HyphenRule.Anywhere);
        return isConverted && ascii != "." && syntax.Allows(ascii!)
            ? NameSyntax.WithoutFinalDot(ascii!).ToLowerInvariant()
            : null;
    }
}
