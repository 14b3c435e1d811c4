namespace Hostwalk.Caching;

/// <summary>A look-up under way, and the callers who wait for it. They come and go under its cache's lock.</summary>
/// <param name="abandoned">Stops the look-up; null if its first caller cannot leave.</param>
internal sealed class Flight(CancellationTokenSource? abandoned)
{
    // The first caller resumes on the thread that ends the flight. The others are queued, so that none can hold up the rest.
    private readonly TaskCompletionSource<Resolution> _first = new();
    private TaskCompletionSource<Resolution>? _others;

    public CancellationTokenSource? Abandoned => abandoned;

    public int Waiters { get; private set; }

    public bool HasLanded { get; set; }

    public Task<Resolution> Join() =>
        (Waiters++ == 0 ? _first : _others ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

    /// <summary>Whether the caller who leaves was the last.</summary>
    public bool Leave() => --Waiters == 0;

    public void SetResult(Resolution resolution)
    {
        _others?.SetResult(resolution);
        _first.SetResult(resolution);
    }

    public void SetException(Exception exception)
    {
        _others?.SetException(exception);
        _first.SetException(exception);
    }
}
