using Hostwalk.Platform;

namespace Hostwalk.Sources;

/// <summary>An NSS module, such as myhostname, mdns4_minimal or resolve.</summary>
internal sealed class ModuleSource(string name, Machine machine, ResolverOptions options) : ISource
{
    private const int HostTryAgain = 2;
    private const int HostNoData = 4;
    private const int HostInternalError = -1;

    private static readonly WorkerThreads Threads = new("Hostwalk NSS", Limits.ModuleThreads);

    private Answer? _absence;

    /// <summary>Whether the machine has the module, whether or not it may be called.</summary>
    public static bool IsInstalled(string name, Machine machine) =>
        machine.LoadsModules
            ? NssModule.Load(name) is not null
            : !name.AsSpan().ContainsAny("/*?") && machine.Root.HasLibrary(NssModule.FileName(name));

    public ValueTask<Answer> LookUpAsync(Request request, Trace? trace, CancellationToken cancellation) =>
        _absence is { } absence ? new(absence) : new(Threads.RunAsync(() => LookUp(request), cancellation));

    private Answer LookUp(Request request)
    {
        // systemd-resolved has servers of its own, and would answer in place of those that the caller chose.
        var isBypassed = name == "resolve" && options is not { Servers: [], ResolvConfPath: null };
        if (isBypassed || !machine.LoadsModules || NssModule.Load(name) is not { } module)
        {
            return _absence = IsInstalled(name, machine)
                ? Answer.Unavailable(name, $"{NssModule.FileName(name)} was not called", Answer.Lasting) with
                {
                    WasSkipped = true,
                }
                : Answer.Unavailable(name, $"the NSS module {NssModule.FileName(name)} is not installed", Answer.Lasting);
        }

        if (request.Name.Contains('\0') || module.LookUp(request) is not { } result)
        {
            return Answer.Unavailable(name, $"{name} cannot do this kind of look-up", Answer.Lasting);
        }

        if (result.Status == NssModule.Success)
        {
            var lifetime = result.TimeToLive is { } seconds ? TimeSpan.FromSeconds(seconds) : options.ModuleTimeToLive;
            return Answer.Found(name, result.Addresses, result.CanonicalName ?? request.Name, lifetime, result.TimeToLive ?? 0);
        }

        var status = result.Status switch
        {
            NssModule.TryAgain => SourceStatus.TryAgain,
            NssModule.Unavailable => SourceStatus.Unavailable,
            _ => SourceStatus.NotFound,
        };
        var outcome = result.HostError switch
        {
            HostTryAgain => ResolutionStatus.TryAgain,
            HostNoData => ResolutionStatus.NoData,
            HostInternalError when status != SourceStatus.NotFound => ResolutionStatus.Failed,
            _ => ResolutionStatus.NotFound,
        };

        // UNAVAIL is how mdns4_minimal and others say "not my kind of name", so it must not keep DNS answers out of the cache.
        var isOutage = status == SourceStatus.TryAgain || outcome == ResolutionStatus.TryAgain;
        return new(
            name,
            status,
            outcome,
            isOutage ? TimeSpan.Zero : Clocks.Min(options.ModuleTimeToLive, options.MaxNegativeTimeToLive)
        )
        {
            Reason =
                status == SourceStatus.NotFound
                    ? $"{name} does not know it"
                    : $"{name} is {(isOutage ? "busy or timed out" : "unavailable")}",
            IsOutage = isOutage,
        };
    }
}
