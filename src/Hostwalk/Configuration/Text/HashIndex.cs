namespace Hostwalk.Configuration;

/// <summary>Places in a text, grouped by a hash of what stands there. It takes six bytes a place.</summary>
internal sealed class HashIndex
{
    private readonly int[] _ends;
    private readonly int[] _places;

    /// <summary>Goes through the entries three times rather than keep them.</summary>
    public HashIndex(IEnumerable<(uint Hash, int Place)> entries)
    {
        _places = new int[entries.Count()];
        _ends = new int[(_places.Length / 2) + 1];
        foreach (var (hash, _) in entries)
        {
            _ends[hash % _ends.Length]++;
        }

        // Each group's count becomes its start, and moves on to its end as the group fills.
        for (int group = 0, start = 0; group < _ends.Length; group++)
        {
            var count = _ends[group];
            _ends[group] = start;
            start += count;
        }

        foreach (var (hash, place) in entries)
        {
            ref var end = ref _ends[hash % _ends.Length];
            _places[end] = place;
            end++;
        }
    }

    /// <summary>The places with this hash, in order, among a few others.</summary>
    public ReadOnlySpan<int> Find(uint hash)
    {
        var group = (int)(hash % _ends.Length);
        return _places.AsSpan((group == 0 ? 0 : _ends[group - 1]).._ends[group]);
    }
}
