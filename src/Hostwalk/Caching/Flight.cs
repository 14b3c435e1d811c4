namespace Hostwalk.Caching;

/// <summary>A look-up under way, and the count of callers who wait for it. The count changes under its cache's lock.</summary>
/// <param name="abandoned">Stops the look-up; null if its first caller cannot leave.</param>
internal sealed class Flight(CancellationTokenSource? abandoned) : TaskCompletionSource<Resolution>
{
    public CancellationTokenSource? Abandoned => abandoned;

    public int Waiters { get; set; }

    public bool HasLanded { get; set; }
}
