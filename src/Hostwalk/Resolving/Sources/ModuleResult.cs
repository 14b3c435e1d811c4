namespace Hostwalk.Resolving;

/// <summary><c>enum nss_status</c>.</summary>
internal enum NssStatus
{
    TryAgain = -2,
    Unavailable = -1,
    NotFound = 0,
    Success = 1,
}

/// <summary>The values of <c>h_errno</c>.</summary>
internal enum HostError
{
    Internal = -1,
    None = 0,
    NotFound = 1,
    TryAgain = 2,
    NoRecovery = 3,
    NoData = 4,
}

/// <summary>What a module's function gave.</summary>
internal sealed record ModuleResult(
    NssStatus Status,
    HostError HostError,
    IPAddress[] Addresses,
    string? CanonicalName,
    int? TimeToLive
)
{
    /// <summary>Whether the module could not say, for all of the question or for one family.</summary>
    public bool HadFailure { get; private init; } =
        Status == NssStatus.TryAgain || (Status != NssStatus.Success && HostError == HostError.TryAgain);

    /// <summary>What getaddrinfo makes of a module that it has asked for each family in turn.</summary>
    public static ModuleResult Join(ModuleResult six, ModuleResult four)
    {
        var joined = (six.Status, four.Status) switch
        {
            (NssStatus.Success, NssStatus.Success) => six with { Addresses = [.. six.Addresses, .. four.Addresses] },
            (NssStatus.Success, _) => six,
            (_, NssStatus.Success) => four,
            _ => four with { Status = StatusOf(six.Status, four.Status), HostError = ErrorOf(six.HostError, four.HostError) },
        };
        return joined with { HadFailure = six.HadFailure || four.HadFailure };
    }

    private static NssStatus StatusOf(NssStatus six, NssStatus four) =>
        six == NssStatus.TryAgain || four == NssStatus.Unavailable ? six : four;

    // Only when both families say so does glibc report more than "no such name".
    private static HostError ErrorOf(HostError six, HostError four) =>
        (six, four) switch
        {
            (_, HostError.Internal) => HostError.Internal,
            (HostError.TryAgain, HostError.TryAgain) => HostError.TryAgain,
            (HostError.TryAgain or HostError.NoData, HostError.TryAgain or HostError.NoData) => HostError.NoData,
            _ => HostError.NotFound,
        };
}
