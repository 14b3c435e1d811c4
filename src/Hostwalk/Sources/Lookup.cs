using System.Runtime.CompilerServices;
using Hostwalk.Configuration;
using Hostwalk.Dns;
using Hostwalk.Names;
using Hostwalk.Platform;
using Hostwalk.Profiles;
using Hostwalk.Sorting;

namespace Hostwalk.Sources;

/// <summary>A look-up from name to sorted addresses, by one snapshot and one profile. It knows nothing of the cache.</summary>
internal sealed class Lookup
{
    private const string Numeric = "numeric";
    private const string Entries = "options";

    private readonly Network _network;
    private readonly SourceList _list;
    private readonly ISource[] _sources;

    public Lookup(Snapshot snapshot, Profile profile, Machine machine, Transport transport, ResolverOptions options)
    {
        (Snapshot, Profile, _network) = (snapshot, profile, machine.Network);
        Dns = new(snapshot, profile, transport, options);
        Sorter = new(profile.Sorting.With(snapshot.Policy), machine.Network, options.TimeProvider);
        _list = profile.Delegates ? SourceList.Of(Origin.Default, SystemSource.Name) : snapshot.Sources;
        _sources = Array.ConvertAll<SourceRule, ISource>(_list.Rules, rule => rule.Name switch
            {
                _ when profile.Delegates => new SystemSource(machine.SystemResolver!, options),
                SourceRule.Files => new FilesSource(snapshot, profile, machine.Network),
                SourceRule.Dns => Dns,
                _ => new ModuleSource(rule.Name, machine, options),
            });
    }

    public Snapshot Snapshot { get; }

    public Profile Profile { get; }

    public DnsSource Dns { get; }

    public AddressSorter Sorter { get; }

    // The whole of a look-up, as hostname(7) and nsswitch.conf(5) tell it: an address stands for itself. A name goes to
    // each source in turn, until the action for a source's status is to return. Then the addresses are put in order.
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<Answer> RunAsync(Request request, Trace? trace, CancellationToken cancellation)
    {
        if (!Idna.TryToAscii(request.Name, out var name, out var error))
        {
            return Answer.Missing("", $"not a host name: {error.Message}", Answer.Lasting, ResolutionStatus.InvalidName);
        }

        request = request with { Name = name };
        if ((AsAddress(request) ?? FromEntries(request) ?? Obstacle()) is { } known)
        {
            trace?.Add(ToStep(known, SourceAction.Return, known.Source == Entries ? Origin.Option : Origin.Input));
            return Sorted(known, trace);
        }

        Answer? standing = null;
        for (var i = 0; i < _sources.Length; i++)
        {
            var answer = await _sources[i].LookUpAsync(request, trace, cancellation).ConfigureAwait(false);
            var action = answer.IsFinal ? SourceAction.Return : _list.Rules[i].After(answer.Status);
            trace?.Add(ToStep(answer, action, _list.Origin));
            standing = Succession.Next(standing, answer, action, Profile);
            if (action == SourceAction.Return || standing.IsFinal)
            {
                break;
            }
        }

        return Sorted(standing!, trace);
    }

    /// <summary>The answer for a name that is an address; null for any other.</summary>
    public Answer? AsAddress(Request request)
    {
        if (
            request.Family == AddressFamily.Unknown
            || NumericAddress.Parse(request.Name, Profile.Dialect.Addresses) is not { } written
        )
        {
            return null;
        }

        return written.Resolve(_network.InterfaceIndex) is not { } scoped
                ? Answer.Missing(Numeric, $"there is no interface \"{written.Zone}\"", TimeSpan.Zero)
            : Profile.Literal(scoped, request.Family) is var address && address.Fits(request.Family)
                ? Answer.Found(Numeric, [address], request.Name, written.Zone is null ? Answer.Lasting : TimeSpan.Zero)
            : Answer.Missing(Numeric, "it is an address of the other family", Answer.Lasting, Profile.WrongFamily);
    }

    private static SourceStep ToStep(Answer answer, SourceAction action, Origin origin) =>
        new(
            answer.Source,
            answer.Status,
            action,
            origin,
            answer.Entry,
            answer.Reason ?? string.Join(' ', answer.Addresses.AsEnumerable())
        );

    private Answer? FromEntries(Request request)
    {
        if (Snapshot.ExtraHosts is not { } entries)
        {
            return null;
        }

        if (request.Address is { } address)
        {
            return entries.Find(address) is { } line ? Answer.Found(Entries, [address], line.Names[0], Answer.Lasting) : null;
        }

        return entries.Find(request.Name) is [var first, ..] lines
            ? Profile.EveryLine(lines, line => line.Address?.Resolve(_network.InterfaceIndex), request.Family).Addresses
                is [_, ..] addresses
                ? Answer.Found(Entries, addresses, first.Names[0], Answer.Lasting)
                : Answer.Missing(Entries, "its entry is of the other address family", Answer.Lasting, ResolutionStatus.NoData)
            : null;
    }

    private Answer? Obstacle() =>
        Snapshot.Refusal is { } refusal
            ? Answer.Unavailable("", $"{refusal.Place}: {refusal.Message.TrimEnd('.')}", Answer.Lasting)
        : _sources is [] ? Answer.Unavailable("", $"{_list.Origin} leaves no source to ask", Answer.Lasting)
        : null;

    // The operating system has ordered its addresses already.
    private Answer Sorted(Answer answer, Trace? trace)
    {
        var distinct = answer.Addresses.WithoutDuplicates();
        if (answer.Source != SystemSource.Name)
        {
            Sorter.Sort(distinct, trace);
        }

        return ReferenceEquals(distinct, answer.Addresses) ? answer : answer with { Addresses = distinct };
    }
}
