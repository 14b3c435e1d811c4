namespace Hostwalk;

/// <summary>Collects the steps of one look-up. A look-up that nobody explains has none, and builds no steps.</summary>
/// <remarks>Any thread may call it, since the candidates of a parallel search end on different ones.</remarks>
internal sealed class Trace
{
    private readonly List<LookupStep> _steps = [];

    public void Add(params ReadOnlySpan<LookupStep> steps)
    {
        lock (_steps)
        {
            _steps.AddRange(steps);
        }
    }

    public LookupStep[] ToArray()
    {
        lock (_steps)
        {
            return [.. _steps];
        }
    }
}
