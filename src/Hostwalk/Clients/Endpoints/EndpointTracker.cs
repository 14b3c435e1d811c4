using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Clients;

/// <summary>
/// Keeps the servers of a host name or of a service current while requests use them. It has no timer: only
/// <see cref="Poll"/> starts a check, so a name that no one calls costs no queries. Any thread may call it.
/// </summary>
internal sealed class EndpointTracker
{
    /// <summary>
    /// How long the first request after a pause waits for its check. A silent server must not hold it up for long.
    /// </summary>
    public static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(250);

    // Most checks are cache hits. They are frequent so that they see an answer soon after it has expired.
    private const int CheckIntervalMilliseconds = 500;

    // If a check has been due for this long, requests have paused, and the servers may be long gone.
    private const int PauseMilliseconds = 1000;

    private static readonly TimeSpan FirstAnswerWait = TimeSpan.FromSeconds(3);

    private readonly Lock _lock = new();
    private readonly Request _request;
    private readonly Clock _clock;
    private readonly EndpointReader _reader;
    private volatile EndpointSet _current = EndpointSet.Unknown;
    private volatile Task _awaitedCheck = Task.CompletedTask;
    private volatile bool _bypassesCache;
    private bool _needsFirstAnswer;
    private long _dueAt;
    private int _turn = -1;

    private EndpointTracker(Request request, ResolverState state, Resolution? known, bool isDue)
    {
        _request = request;
        _clock = state.Context.Clock;
        _reader = new(request, state, known);
        _dueAt = _clock.CoarseMilliseconds + (isDue ? -PauseMilliseconds : CheckIntervalMilliseconds);
    }

    /// <summary>Raised when a check has found other servers, on the thread of that check.</summary>
    public event Action? Changed;

    /// <summary>What the last check found. Each check gives a new instance.</summary>
    public EndpointSet Current => _current;

    /// <summary>The host's name, or that of the SRV records.</summary>
    public string Name => _request.Name;

    /// <summary>
    /// A tracker of a host's addresses; null if DNS does not decide them, as for an address or <c>localhost</c>.
    /// </summary>
    public static EndpointTracker? OfHost(string host, ResolverState state) => OfHost(host, state, known: null, isDue: true);

    /// <summary>
    /// A tracker for a host that was dialled just now, with the answer that the connection used if that is known.
    /// </summary>
    public static EndpointTracker? OfDialledHost(string host, ResolverState state, Resolution? known) =>
        OfHost(host, state, known, isDue: false);

    /// <summary>A tracker of the servers that SRV records name, such as those of <c>_http._tcp.orders</c>.</summary>
    public static EndpointTracker OfService(string name, ResolverState state) =>
        new(Request.ForRecords(name, DnsRecordType.Srv), state, known: null, isDue: true);

    /// <summary>Starts a check if one is due.</summary>
    /// <returns>
    /// What a request should wait for before it reads <see cref="Current"/>. That has completed, except for the first request
    /// and those after a pause. It does not fail.
    /// </returns>
    public Task Poll()
    {
        if (_clock.CoarseMilliseconds >= Volatile.Read(ref _dueAt))
        {
            StartCheck();
        }

        return _awaitedCheck;
    }

    /// <summary>As <see cref="Poll"/>, for a caller who cannot go on by name, and so waits longer for the first answer.</summary>
    public Task PollForFirstAnswer()
    {
        _needsFirstAnswer = true;
        return Poll();
    }

    /// <summary>Has the next check pass the cache by, because a server has taken no connection.</summary>
    public void Doubt() => _bypassesCache = true;

    /// <summary>The server whose turn it is; null if the set has none.</summary>
    public Endpoint? Next(EndpointSet set) =>
        set.Turns is [] ? null : set.Turns[(uint)Interlocked.Increment(ref _turn) % set.Turns.Length];

    private static EndpointTracker? OfHost(string host, ResolverState state, Resolution? known, bool isDue)
    {
        var lookup = state.Lookups.Lookup;
        var request = DotNetRules.RequestFor(host, AddressFamily.Unspecified, lookup);
        var isFixed =
            IPAddress.TryParse(host, out _)
            || NameSyntax.IsAtOrUnder(request.Name, "localhost")
            || DotNetRules.IsOwnName(request, lookup);
        return isFixed ? null : new(request, state, known, isDue);
    }

    private void StartCheck()
    {
        var ended = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_lock)
        {
            var now = _clock.CoarseMilliseconds;
            if (now < _dueAt)
            {
                return;
            }

            _awaitedCheck = now - _dueAt >= PauseMilliseconds ? ended.Task : Task.CompletedTask;
            Volatile.Write(ref _dueAt, long.MaxValue);
        }

        _ = CheckAsync(ended);
    }

    // It starts on the caller's thread, so that a cache hit or a hosts line counts for the very request that asked.
    private async Task CheckAsync(TaskCompletionSource ended)
    {
        try
        {
            var wait = _needsFirstAnswer && ReferenceEquals(_current, EndpointSet.Unknown) ? FirstAnswerWait : LongestWait;
            using var timeout = new CancellationTokenSource(wait, _clock.Provider);
            using var release = timeout.Token.UnsafeRegister(_ => ended.TrySetResult(), null);
            var bypassesCache = _bypassesCache;
            _bypassesCache = false;
            Publish(await _reader.ReadAsync(bypassesCache).ConfigureAwait(false));
        }
        catch (Exception exception)
        {
            ExceptionGuard.Report(exception);
        }

        Volatile.Write(ref _dueAt, _clock.CoarseMilliseconds + CheckIntervalMilliseconds);
        ended.TrySetResult();
    }

    // Many servers shuffle each answer, which must not disturb the turns.
    private void Publish(EndpointSet next)
    {
        var last = _current;
        var isSame = last.Endpoints.ToHashSet().SetEquals(next.Endpoints);
        _current = isSame ? next with { Endpoints = last.Endpoints, Turns = last.Turns } : next;
        if (!isSame)
        {
            Changed?.Invoke();
        }
    }
}
