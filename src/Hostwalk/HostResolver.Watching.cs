using System.Runtime.CompilerServices;
using Hostwalk.Protocol;

namespace Hostwalk;

// Following a name as it changes.
public sealed partial class HostResolver
{
    /// <inheritdoc cref="WatchAsync(string, AddressFamily, CancellationToken)"/>
    public IAsyncEnumerable<Resolution> WatchAsync(string name, CancellationToken cancellationToken = default) =>
        WatchAsync(name, AddressFamily.Unspecified, cancellationToken);

    /// <summary>
    /// Yields the present answer, and again whenever the set of addresses changes. An outage is no change: only the first
    /// value can be a failure, and has the status <see cref="ResolutionStatus.TryAgain"/> or
    /// <see cref="ResolutionStatus.Failed"/>. A slow reader gets the latest value. It ends when the resolver is disposed.
    /// </summary>
    public IAsyncEnumerable<Resolution> WatchAsync(
        string name,
        AddressFamily family,
        CancellationToken cancellationToken = default
    )
    {
        CheckArguments(name, family);
        return _state.Watches.FollowAsync(Request.ForAddresses(name, family), cancellationToken);
    }

    /// <summary>As <see cref="WatchAsync(string, CancellationToken)"/>, for the records of a type.</summary>
    public IAsyncEnumerable<Resolution> WatchRecordsAsync(
        string name,
        DnsRecordType type,
        CancellationToken cancellationToken = default
    ) => _state.Watches.FollowAsync(RecordsRequest(name, type), cancellationToken);

    /// <summary>As <see cref="WatchAsync(string, CancellationToken)"/>, for the servers of a service.</summary>
    public IAsyncEnumerable<RecordResolution<DnsSrvRecord>> WatchSrvAsync(
        string name,
        CancellationToken cancellationToken = default
    ) => UsableChangesAsync(WatchRecordsAsync(name, DnsRecordType.Srv, CancellationToken.None), cancellationToken);

    /// <summary>
    /// Has the watchers of a name ask anew, though its TTL has not run out, as after a lost connection. They do so once a
    /// second at most, and the cache keeps its answer meanwhile.
    /// </summary>
    public void Recheck(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        _state.Watches.Wake(name);
    }

    // Records that cannot be used make no change, and are a failure where there are no others.
    private static async IAsyncEnumerable<RecordResolution<DnsSrvRecord>> UsableChangesAsync(
        IAsyncEnumerable<Resolution> changes,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        RecordResolution<DnsSrvRecord>? last = null;
        await foreach (var change in changes.WithCancellation(cancellation).ConfigureAwait(false))
        {
            var next = AsServices(change);
            var isNews =
                last is null or { Status: ResolutionStatus.TryAgain or ResolutionStatus.Failed }
                || !next.Records.ToHashSet().SetEquals(last.Records);
            if (last is null || (isNews && next.Status != ResolutionStatus.Failed))
            {
                last = next;
                yield return next;
            }
        }
    }
}
