namespace Hostwalk;

/// <summary>What each configured name server, asked alone, makes of one name.</summary>
public sealed class ServerComparison
{
    internal ServerComparison(string name, IReadOnlyList<ServerOutcome> servers, bool differs)
    {
        Name = name;
        Servers = servers;
        Differs = differs;
    }

    /// <summary>The name as the caller gave it.</summary>
    public string Name { get; }

    /// <summary>One outcome for each server, in the order in which they are listed.</summary>
    public IReadOnlyList<ServerOutcome> Servers { get; }

    /// <summary>Whether they give different statuses or addresses, order aside.</summary>
    public bool Differs { get; }
}

/// <summary>One server's part of a <see cref="ServerComparison"/>.</summary>
public sealed class ServerOutcome
{
    internal ServerOutcome(string server, Origin origin, bool isUsed, Resolution resolution, IReadOnlyList<LookupStep> steps)
    {
        Server = server;
        Origin = origin;
        IsUsed = isUsed;
        Resolution = resolution;
        Steps = steps;
    }

    /// <summary>Its address, with any zone and port that it was listed with.</summary>
    public string Server { get; }

    /// <summary>Its key in <see cref="ResolverOptions.DomainServers"/>; null if it serves all other names.</summary>
    public string? Domain { get; internal init; }

    /// <summary>Where it is listed.</summary>
    public Origin Origin { get; }

    /// <summary>Whether look-ups ever ask it, which they do not if it comes after the third.</summary>
    public bool IsUsed { get; }

    /// <summary>The end of the walk through the candidates with this server alone.</summary>
    public Resolution Resolution { get; }

    /// <summary>The steps of that walk.</summary>
    public IReadOnlyList<LookupStep> Steps { get; }
}
