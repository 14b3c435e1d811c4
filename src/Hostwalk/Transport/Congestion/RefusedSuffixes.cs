namespace Hostwalk.Transport;

/// <summary>The search domains under which one server refuses every name, whatever its load.</summary>
/// <remarks>Without this, each look-up of a busy service would ask for such a candidate four times before it went on.</remarks>
internal sealed class RefusedSuffixes
{
    // These are the A and AAAA queries of two names. In a domain that has had an answer, a few broken names prove nothing.
    private const int VerdictsAtFirst = 4;
    private const int VerdictsAfterAnswer = 64;

    // For each search domain, how many more refusals must stand in a row.
    private readonly Dictionary<string, int> _verdictsNeeded = [];

    public bool Contains(string? suffix) => suffix is not null && _verdictsNeeded.GetValueOrDefault(suffix, VerdictsAtFirst) == 0;

    public void OnVerdict(string? suffix)
    {
        if (suffix is not null)
        {
            _verdictsNeeded[suffix] = Math.Max(0, _verdictsNeeded.GetValueOrDefault(suffix, VerdictsAtFirst) - 1);
        }
    }

    public void OnAnswer(string? suffix)
    {
        if (suffix is not null)
        {
            _verdictsNeeded[suffix] = VerdictsAfterAnswer;
        }
    }
}
