using System.Globalization;

namespace Hostwalk.Protocol;

/// <summary>On which sides a letter joins its neighbours, as in Arabic.</summary>
[Flags]
internal enum Joining
{
    None = 0,
    Left = 1,
    Right = 2,
    Transparent = 4,
}

/// <summary>
/// The Unicode data that UTS 46 needs. Without ICU, .NET has none of it. It is read when the first Unicode name comes.
/// </summary>
internal sealed class IdnaTable
{
    private static readonly Lazy<IdnaTable> Loaded = new(() => new(), LazyThreadSafetyMode.PublicationOnly);

    // Each row is the first and the last code point of a range, and then its values.
    private readonly List<int[]> _valid = [];
    private readonly List<int[]> _mapped = [];
    private readonly List<int[]> _classes = [];
    private readonly List<int[]> _joining = [];
    private readonly Dictionary<(int, int), int> _compositions = [];

    private IdnaTable()
    {
        using var reader = new StreamReader(typeof(IdnaTable).Assembly.GetManifestResourceStream("idna-table.txt")!);
        while (reader.ReadLine() is { } line)
        {
            if (line[0] != '#')
            {
                Add(
                    line[0],
                    Array.ConvertAll(line[2..].Split(' '), word => int.Parse(word, NumberStyles.HexNumber, provider: null))
                );
            }
        }
    }

    public static IdnaTable Instance => Loaded.Value;

    /// <summary>What a code point becomes, fully decomposed; null if it is not allowed.</summary>
    public int[]? Map(int code)
    {
        if (Find(_mapped, code) is not { } row)
        {
            return Find(_valid, code) is null ? null : [code];
        }

        return row.Length == 2 ? [] : [.. row[2..^1], row[^1] + code - row[0]];
    }

    public int CombiningClass(int code) => Find(_classes, code)?[2] ?? 0;

    public Joining JoiningOf(int code) => (Joining)(Find(_joining, code)?[2] ?? 0);

    /// <summary>The code point that two compose to, Hangul aside.</summary>
    public int? Composite(int first, int second) => _compositions.TryGetValue((first, second), out var code) ? code : null;

    private static int[]? Find(List<int[]> rows, int code)
    {
        var low = 0;
        var high = rows.Count;
        while (low < high)
        {
            var middle = (low + high) / 2;
            if (rows[middle][1] < code)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low < rows.Count && rows[low][0] <= code ? rows[low] : null;
    }

    private void Add(char kind, int[] row)
    {
        if (kind == 'p')
        {
            _compositions[(row[0], row[1])] = row[2];
            return;
        }

        var rows = kind switch
        {
            'v' => _valid,
            'm' => _mapped,
            'c' => _classes,
            _ => _joining,
        };
        rows.Add(row);
    }
}
