using System.Runtime.CompilerServices;
using Hostwalk.Configuration;

namespace Hostwalk.Extensions;

/// <summary>What became of a client's primary handler.</summary>
/// <param name="Handler">The handler that now connects for it through its resolver; null if it connects as it did.</param>
/// <param name="Obstacle">Why it connects as it did, with the remedy.</param>
/// <param name="IsOwnTransport">Whether that is the program's own choice, such as a stub or a <c>ConnectCallback</c>.</param>
internal sealed record Adoption(HostwalkHttpHandler? Handler, string? Obstacle = null, bool IsOwnTransport = false)
{
    // Clients that share a handler go on sharing its connections and its limits, as long as they share a resolver too.
    private static readonly ConditionalWeakTable<HttpMessageHandler, List<HostwalkHttpHandler>> Replacements = [];

    // A chain of handlers may be shared as well, and one client must not start it while another is changing it.
    private static readonly Lock Adopting = new();

    /// <summary>
    /// An option of another client that this one would follow, since they share a handler; null if there is none.
    /// </summary>
    public string? ForeignOption { get; private init; }

    public static Adoption Impossible(string obstacle) => new(null, obstacle);

    /// <summary>Makes the last handler of a chain connect through a resolver.</summary>
    public static Adoption Of(DelegatingHandler chain, HostResolver resolver)
    {
        using var scope = Adopting.EnterScope();
        var last = chain.Descendants().OfType<DelegatingHandler>().Last();
        return last.InnerHandler switch
        {
            null => OwnTransport($"its last handler is a {last.GetType().Name}, with nothing inside"),
            HostwalkHttpHandler served when served.State == resolver.State => new(served),
            HostwalkHttpHandler other => Shared(other),
            SocketsHttpHandler { ConnectCallback: not null } => OwnTransport(
                "its handler has a ConnectCallback of its own. Remove that, or call the resolver's ConnectAsync in it"
            ),
            SocketsHttpHandler or HttpClientHandler => Replace(last, resolver),
            var other => OwnTransport($"its primary handler is a {other.GetType().Name}. Use a SocketsHttpHandler"),
        };
    }

    /// <summary>
    /// The option that forbids the client's requests; null if they may go. A program's own transport escapes every option but
    /// a policy, while a client that should have been served must not escape any that changes answers.
    /// </summary>
    public string? OptionThatRefuses(ResolverOptions options)
    {
        if (Obstacle is null)
        {
            return null;
        }

        var policy = options.AllowAddress is null ? null : nameof(options.AllowAddress);
        return IsOwnTransport ? policy : options.FirstChangingAnswers() ?? ForeignOption;
    }

    private static Adoption OwnTransport(string obstacle) => new(null, obstacle, IsOwnTransport: true);

    // A program that has made the handler itself has chosen its resolver, and so that resolver's options.
    private static Adoption Shared(HostwalkHttpHandler other)
    {
        var wasAdopted = Replacements.Any(entry => entry.Value.Contains(other));
        const string Obstacle = "its handler connects through another resolver. Give it a new SocketsHttpHandler of its own";
        return Impossible(Obstacle) with { ForeignOption = wasAdopted ? other.State.OptionChangingAnswers : null };
    }

    private static Adoption Replace(DelegatingHandler last, HostResolver resolver)
    {
        const string Started = "its handler is shared with a client that has already used it. Give each client its own";
        var original = last.InnerHandler!;
        var known = Replacements.GetOrCreateValue(original);
        var replacement = known.Find(each => each.State == resolver.State) ?? Create(original, resolver);
        if (replacement is null)
        {
            return known is [var other, ..]
                ? Shared(other)
                : Impossible($"its {original.GetType().Name} is already in use, or cannot be adopted. Use a SocketsHttpHandler");
        }

        if (!known.Contains(replacement))
        {
            known.Add(replacement);
        }

        try
        {
            last.InnerHandler = replacement;
            return new(replacement);
        }
        catch (InvalidOperationException)
        {
            return Impossible(Started);
        }
    }

    private static HostwalkHttpHandler? Create(HttpMessageHandler original, HostResolver resolver) =>
        original is SocketsHttpHandler sockets
            ? HostwalkHttpHandler.For(sockets, resolver.State).Started()
            : HostwalkHttpHandler.For((HttpClientHandler)original, resolver.State);
}
