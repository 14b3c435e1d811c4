using Hostwalk.Diagnostics;
using Hostwalk.Diagnostics.Comparing;
using Hostwalk.Protocol;

namespace Hostwalk;

// The members that show why.
public sealed partial class HostResolver
{
    /// <summary>The names that a name server would be asked for, with the reason for each. Sends nothing.</summary>
    public SearchPlan Plan(string name)
    {
        CheckArguments(name, AddressFamily.Unspecified);
        return Planner.Plan(name, _state.Lookups.Lookup);
    }

    /// <inheritdoc cref="ExplainAsync(string, AddressFamily, CancellationToken)"/>
    public Task<Explanation> ExplainAsync(string name) => ExplainAsync(name, CancellationToken.None);

    /// <inheritdoc cref="ExplainAsync(string, AddressFamily, CancellationToken)"/>
    public Task<Explanation> ExplainAsync(string name, CancellationToken cancellationToken) =>
        ExplainAsync(name, AddressFamily.Unspecified, cancellationToken);

    /// <summary>
    /// Resolves a name, and gives the steps of that very look-up with a diagnosis. For the diagnosis it may send a few more
    /// queries, marked as probes. To see past a cached answer, call <see cref="Forget"/> first.
    /// </summary>
    public Task<Explanation> ExplainAsync(string name, AddressFamily family, CancellationToken cancellationToken = default)
    {
        CheckArguments(name, family);
        return Explainer.ExplainAsync(Request.ForAddresses(name, family), _state, mayProbe: true, cancellationToken);
    }

    /// <summary>
    /// Finds the name of an address as <see cref="ReverseAsync(IPAddress, CancellationToken)"/> does, and explains it.
    /// </summary>
    /// <exception cref="FormatException">The text is not an IP address.</exception>
    public Task<Explanation> ExplainReverseAsync(string address, CancellationToken cancellationToken = default)
    {
        CheckArguments(address, AddressFamily.Unspecified);
        var parsed = ParseAddress(address) ?? throw new FormatException($"\"{Escaping.Escape(address)}\" is not an IP address.");
        return Explainer.ExplainAsync(Request.ForName(parsed), _state, mayProbe: true, cancellationToken);
    }

    /// <summary>
    /// Takes a name through its candidates with each configured server alone, those past the third too. Neither the cache nor
    /// any other source is consulted.
    /// </summary>
    public Task<ServerComparison> CompareServersAsync(
        string name,
        AddressFamily family = AddressFamily.Unspecified,
        CancellationToken cancellationToken = default
    )
    {
        CheckArguments(name, family);
        return ServerComparer.CompareAsync(Request.ForAddresses(name, family), _state, cancellationToken);
    }

    /// <summary>
    /// Resolves a name under every profile, each reading the files exactly, and names the rules behind any difference.
    /// </summary>
    public Task<ProfileComparison> CompareAsync(
        string name,
        AddressFamily family = AddressFamily.Unspecified,
        CancellationToken cancellationToken = default
    )
    {
        CheckArguments(name, family);
        return Comparer.CompareAsync(Request.ForAddresses(name, family), _state, cancellationToken);
    }

    /// <summary>Compares only the candidates of every profile. Sends nothing.</summary>
    public ProfileComparison ComparePlans(string name)
    {
        CheckArguments(name, AddressFamily.Unspecified);
        return Comparer.ComparePlans(name, _state);
    }

    /// <summary>
    /// Everything worth knowing about the configuration, the gravest first. Sends nothing, but reads the whole hosts file.
    /// </summary>
    public IReadOnlyList<Finding> Check() => ConfigurationCheck.Run(_state);
}
