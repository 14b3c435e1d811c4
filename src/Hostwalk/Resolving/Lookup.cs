using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>A look-up from name to sorted addresses, by one snapshot and one profile. It knows nothing of the cache.</summary>
internal sealed class Lookup
{
    private const string Numeric = "numeric";

    private readonly Network _network;
    private readonly Clock _clock;
    private readonly SourceChoice _choice;
    private readonly FilesSource _files;
    private readonly Dictionary<string, ISource> _sources = [];
    private readonly WorkerThreads? _policyThreads;

    public Lookup(Snapshot snapshot, Profile profile, ResolverContext resolver)
    {
        Snapshot = snapshot;
        Profile = profile;
        Dns = new(snapshot, profile, resolver);
        Sorter = new(profile.Sorting.With(snapshot.Policy), resolver.Addresses, resolver.Clock);
        Filter = new(resolver.Options.AllowAddress, resolver.ReportBarred);
        _policyThreads = resolver.Options.AllowAddress is null ? null : resolver.ThreadsOf(nameof(ResolverOptions.AllowAddress));
        _network = resolver.Machine.Network;
        _clock = resolver.Clock;
        _files = new(snapshot, profile, _network);
        _choice = new(snapshot, profile, resolver.Options);
        _sources[SourceRule.Files] = _files;
        _sources[SourceRule.Dns] = Dns;
        foreach (var rule in _choice.Usual.Rules)
        {
            _sources.TryAdd(rule.Name, ExternalSource(rule.Name, resolver));
        }
    }

    public Snapshot Snapshot { get; }

    public Profile Profile { get; }

    public DnsSource Dns { get; }

    public AddressSorter Sorter { get; }

    public AddressFilter Filter { get; }

    /// <summary>Records come from DNS whatever nsswitch.conf says, unless the option Sources leaves DNS out.</summary>
    public bool MayAskForRecords => _choice.Usual.Origin != Origin.Option || _choice.Usual.Has(SourceRule.Dns);

    /// <summary>Whether an answer comes from beyond the snapshot, so that asking again may give another.</summary>
    public static bool IsRemote(string? source) => source is not (null or Numeric) && !Answer.IsFromHostsLine(source);

    // The whole of a look-up, as hostname(7) and nsswitch.conf(5) tell it: an address stands for itself. A name goes to
    // each source in turn, until the action for a source's status is to return. Then the addresses are put in order.
    // Records are DNS's alone, as with res_search(3).
    public async InlineTask<Answer> RunAsync(Request asked, LookupContext context)
    {
        if (!asked.TryToAscii(out var request, out var error))
        {
            return Answer.Missing("", $"not a host name: {error.Message}", ResolutionStatus.InvalidName);
        }

        var trace = context.Trace;
        if ((AsAddress(request) ?? FromEntries(request) ?? Obstacle(request)) is { } known)
        {
            trace?.Add(ToStep(known, SourceAction.Return, known.Source == Answer.HostEntries ? Origin.Option : Origin.Input));
            return Sorted(Allowed(known, request, trace), request, trace);
        }

        if (request.Kind == RequestKind.Records)
        {
            var records = await Dns.LookUpAsync(request, context with { Listener = null });
            trace?.Add(ToStep(records, SourceAction.Return, Origin.Input));
            return await AllowedAsync(records, request, context);
        }

        Answer? standing = null;
        var list = SourcesFor(request);
        foreach (var rule in list.Rules)
        {
            var start = trace is null ? default : _clock.Now;
            var answer = await _sources[rule.Name].LookUpAsync(request, ContextUnder(rule, context));
            var action = answer.IsFinal ? SourceAction.Return : Profile.ActionAfter(rule, answer.Status, answer.Result);
            trace?.Add(ToStep(answer, action, list.Origin, _clock.Now - start));
            standing = SourceResult.Combine(standing, answer, action, request, Profile);
            if (action == SourceAction.Return || standing.IsFinal)
            {
                break;
            }
        }

        return Sorted(await AllowedAsync(standing!, request, context), request, trace);
    }

    /// <summary>The sources that an ASCII name or an address goes to.</summary>
    public SourceList SourcesFor(Request request) => _choice.For(request);

    /// <summary>The same addresses, in the order that the present routes give.</summary>
    public Resolution SortedAgain(Resolution resolution)
    {
        IPAddress[] addresses = [.. resolution.Addresses];
        var groups = Sort(addresses, resolution.Source, null);
        var takesTurns = resolution.Data.RoundRobinGroups is not null;
        return new(resolution.Data with { Addresses = addresses, RoundRobinGroups = takesTurns ? groups : null });
    }

    /// <summary>The answer for a name that is an address; null for any other.</summary>
    public Answer? AsAddress(Request request)
    {
        if (request.Kind != RequestKind.Addresses)
        {
            return null;
        }

        if (NumericAddress.Parse(request.Name, Profile.Dialect.Addresses) is not { } written)
        {
            return null;
        }

        if (Profile.TakesForName(written.Address.Fits(request.Family), written.Resolve(_network.InterfaceIndex) is not null))
        {
            return null;
        }

        var cacheability = new Cacheability(written.Zone is null ? Basis.None : Basis.InterfaceName);
        if (Profile.WithZone(written, request.Family, _network.InterfaceIndex) is not { } scoped)
        {
            return Answer.Missing(Numeric, $"there is no interface \"{written.Zone}\"", Profile.Unlisted, cacheability);
        }

        var address = Profile.Literal(scoped, request.Family);
        return address.Fits(request.Family)
            ? Answer.Found(Numeric, [address], request.Name, cacheability)
            : Answer.Missing(Numeric, "it is an address of the other family", Profile.WrongFamily);
    }

    /// <summary>Whether the options or the hosts file have addresses for an ASCII name.</summary>
    public bool IsListed(Request request) => (FromEntries(request) ?? _files.LookUp(request, null)).Addresses.Length > 0;

    /// <summary>The option that gives an ASCII name an entry or servers of its own; null if none does.</summary>
    public string? OptionFor(Request request)
    {
        if (FromEntries(request) is not null)
        {
            return nameof(ResolverOptions.HostEntries);
        }

        return Snapshot.GroupFor(request.Name).Domain == "" ? null : nameof(ResolverOptions.DomainServers);
    }

    /// <summary>Whether a name may have another answer than it has in lower case.</summary>
    public bool MindsCase(string name)
    {
        // What follows a percent sign is the name of an interface.
        return name.Contains('%') || (Profile.Dialect.Hosts.IsCaseSensitive && Snapshot.Hosts?.HasInAnyCase(name) == true);
    }

    // Addresses that the source's success would not return must not be connected to early.
    private static LookupContext ContextUnder(SourceRule rule, LookupContext context) =>
        rule.After(SourceStatus.Success) == SourceAction.Return ? context : context with { Listener = null };

    private static bool IsWildcard(string name) => name.StartsWith(HostEntry.Wildcard, StringComparison.Ordinal);

    private static SourceStep ToStep(Answer answer, SourceAction action, Origin origin, TimeSpan elapsed = default) =>
        new(
            answer.Source,
            answer.Status,
            action,
            origin,
            answer.Entry,
            answer.Reason ?? string.Join(' ', answer.Addresses.AsEnumerable())
        )
        {
            WasSkipped = answer.WasSkipped,
            Addresses = answer.Addresses,
            Result = answer.Result,
            HasFailed =
                answer.Cacheability.Has(Basis.Failure)
                || answer is { Result: ResolutionStatus.Failed, IsAbsent: false, WasSkipped: false },
            Elapsed = elapsed,
        };

    private ISource ExternalSource(string name, ResolverContext resolver)
    {
        if (!Profile.LoadsModules && _choice.Usual.Origin != Origin.Option)
        {
            return new ForeignModuleSource(name, Profile);
        }

        ISource source = Profile.Delegates ? new SystemSource(resolver) : new ModuleSource(name, resolver);
        var searches = Profile.Delegates || name == SourceRule.Resolved;
        return searches && Snapshot.HasOwnSearch ? new SearchedSource(source, Dns, Snapshot) : source;
    }

    private Answer? FromEntries(Request request)
    {
        if (Snapshot.ExtraHosts is not { } entries || request.Kind == RequestKind.Records)
        {
            return null;
        }

        if (request.Address is { } address)
        {
            var name = entries.Find(address).SelectMany(line => line.Names).FirstOrDefault(name => !IsWildcard(name));
            return name is null ? null : Answer.Found(Answer.HostEntries, [address], name);
        }

        if (Snapshot.EntriesFor(request.Name) is not [var first, ..] lines)
        {
            return null;
        }

        var bare = NameSyntax.WithoutFinalDot(request.Name);
        var isByName = first.Names.Contains(bare, StringComparer.OrdinalIgnoreCase);
        var canonicalName = isByName ? first.Names.FirstOrDefault(name => !IsWildcard(name), bare) : bare;
        var addresses = Profile.EveryLine(lines, AddressOf, request.Family).Addresses;
        return addresses.Length > 0
            ? Answer.Found(Answer.HostEntries, addresses, canonicalName)
            : Answer.Missing(Answer.HostEntries, "its entry is of the other address family", ResolutionStatus.NoData);
    }

    private IPAddress? AddressOf(HostsLine line) => line.Address?.Resolve(_network.InterfaceIndex);

    private Answer? Obstacle(Request request)
    {
        if (request.Address is { } address && Profile.Reverse.Dismisses(address))
        {
            return Answer.Missing("", $"{Profile.Dialect.Reader} looks for no name of this address");
        }

        if (Snapshot.Refusal is { } refusal)
        {
            return Answer.Unavailable("", $"{refusal.Place}: {refusal.Message.TrimEnd('.')}");
        }

        if (request.Kind == RequestKind.Records)
        {
            return MayAskForRecords ? null : Answer.Missing("", "the option Sources leaves out dns");
        }

        return SourcesFor(request) is { Rules: [] } list
            ? Answer.Unavailable("", $"{list.Origin} leaves no source to ask")
            : null;
    }

    // The one address of a reverse answer is the caller's own.
    private Answer Allowed(Answer found, Request request, Trace? trace) =>
        request.Kind == RequestKind.Name ? found : Filter.Apply(request.Name, found, trace);

    // The policy is the user's code, which may be slow or look a name up. So it must leave the thread that reads replies.
    private InlineTask<Answer> AllowedAsync(Answer found, Request request, LookupContext context) =>
        _policyThreads is not null && Driver.IsResumingLookup
            ? AllowedByWorkerAsync(found, request, context)
            : new(Allowed(found, request, context.Trace));

    private InlineTask<Answer> AllowedByWorkerAsync(Answer found, Request request, LookupContext context) =>
        _policyThreads!.RunAsync(
            () => Allowed(found, request, context.Trace),
            () => Answer.Unavailable(found.Source, "no thread can be had to run AllowAddress", cacheability: new(Basis.Failure)),
            context.Cancellation
        );

    private Answer Sorted(Answer answer, Request request, Trace? trace)
    {
        var distinct = answer.Addresses.WithoutDuplicates();
        var groups = Sort(distinct, answer.Source, trace);

        // The order of a file is its author's, while that of DNS means nothing. The operating system reads the hosts file too.
        var isUnordered = answer.Source switch
        {
            SourceRule.Dns or SourceRule.Resolved => !answer.IsInChosenOrder,
            SystemSource.Name => Snapshot.Hosts?.Find(NameSyntax.WithoutFinalDot(request.Name)) is not [_, ..],
            _ => false,
        };
        var spread = isUnordered ? groups : null;
        return distinct == answer.Addresses && spread is null
            ? answer
            : answer with
            {
                Addresses = distinct,
                RoundRobinGroups = spread,
            };
    }

    // The operating system has ordered its addresses already.
    private RoundRobinGroups? Sort(IPAddress[] addresses, string? source, Trace? trace) =>
        source == SystemSource.Name ? Sorter.GroupsOf(addresses) : Sorter.Sort(addresses, trace);
}
