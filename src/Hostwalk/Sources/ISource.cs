namespace Hostwalk.Sources;

/// <summary>A place that knows host names.</summary>
internal interface ISource
{
    ValueTask<Answer> LookUpAsync(Request request, Trace? trace, CancellationToken cancellation);
}
