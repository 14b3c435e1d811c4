using Hostwalk.Diagnostics;
using Hostwalk.Protocol;

namespace Hostwalk;

// Records of a type. Like address look-ups, they use the search list, are cached, and share concurrent queries. They come
// from DNS alone.
public sealed partial class HostResolver
{
    /// <summary>
    /// Finds the records of a type, through the search list, as <see cref="Resolution.Records"/>. Failure is a status. They
    /// come as the server gave them, a target of <c>.</c> too.
    /// </summary>
    /// <exception cref="ArgumentException">The type is one such as AXFR, that is no look-up.</exception>
    public ValueTask<Resolution> ResolveRecordsAsync(
        string name,
        DnsRecordType type,
        CancellationToken cancellationToken = default
    ) => RunAsync(RecordsRequest(name, type), cancellationToken);

    /// <summary>The same, with the type as a zone file spells it.</summary>
    /// <exception cref="FormatException">It is no type that can be looked up.</exception>
    public ValueTask<Resolution> ResolveRecordsAsync(string name, string type, CancellationToken cancellationToken = default) =>
        ResolveRecordsAsync(name, DnsRecordTypes.Parse(type), cancellationToken);

    /// <summary>
    /// Finds the servers of a service, such as <c>_ldap._tcp</c>. <see cref="ServiceOrder.InOrderToTry"/> orders them.
    /// </summary>
    public async ValueTask<RecordResolution<DnsSrvRecord>> ResolveSrvAsync(
        string name,
        CancellationToken cancellationToken = default
    ) => AsServices(await ResolveRecordsAsync(name, DnsRecordType.Srv, cancellationToken).ConfigureAwait(false));

    /// <summary>Finds the mail exchanges of a domain.</summary>
    public async ValueTask<RecordResolution<DnsMxRecord>> ResolveMxAsync(
        string name,
        CancellationToken cancellationToken = default
    ) =>
        new(
            await ResolveRecordsAsync(name, DnsRecordType.Mx, cancellationToken).ConfigureAwait(false),
            record => record.Exchange
        );

    /// <summary>Finds the text records of a name.</summary>
    public async ValueTask<RecordResolution<DnsTxtRecord>> ResolveTxtAsync(
        string name,
        CancellationToken cancellationToken = default
    ) => new(await ResolveRecordsAsync(name, DnsRecordType.Txt, cancellationToken).ConfigureAwait(false));

    /// <summary>As <see cref="Plan"/>, for a look-up of records.</summary>
    public SearchPlan PlanRecords(string name, DnsRecordType type) =>
        Planner.Plan(RecordsRequest(name, type), _state.Lookups.Lookup);

    /// <summary>As <see cref="ExplainAsync(string)"/>, for a look-up of records.</summary>
    public Task<Explanation> ExplainRecordsAsync(
        string name,
        DnsRecordType type,
        CancellationToken cancellationToken = default
    ) => Explainer.ExplainAsync(RecordsRequest(name, type), _state, mayProbe: true, cancellationToken);

    private static RecordResolution<DnsSrvRecord> AsServices(Resolution resolution) => new(resolution, record => record.Target);

    private Request RecordsRequest(string name, DnsRecordType type)
    {
        CheckArguments(name, AddressFamily.Unspecified);
        return DnsRecordTypes.Objection(type) is { } objection
            ? throw new ArgumentException(objection, nameof(type))
            : Request.ForRecords(name, type);
    }
}
