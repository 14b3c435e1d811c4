using System.Text;
using Hostwalk.Protocol;

namespace Hostwalk.Configuration;

/// <summary>A line of the hosts file.</summary>
/// <param name="Offset">Where it starts in the file.</param>
/// <param name="AddressText">Its first word.</param>
/// <param name="Address">That word as an address; null if it is none.</param>
/// <param name="Names">The canonical name, then the aliases.</param>
internal sealed record HostsLine(int Offset, string AddressText, NumericAddress? Address, string[] Names);

/// <summary>
/// hosts(5), kept as its bytes, since a block list has a million lines. A command asks once, so the first look-ups scan;
/// a resolver that is asked again builds an index.
/// </summary>
internal sealed class HostsTable(ConfigFile file, Origin origin)
{
    private const int ScansBeforeIndex = 2;

    private readonly ReadOnlyMemory<byte> _bytes = file.Bytes;
    private readonly HostsSyntax _syntax = file.Dialect.Hosts;
    private HashIndex? _byName;
    private HashIndex? _byAddress;
    private object? _building;
    private int _scans;

    public static FileFormat Format { get; } =
        new(Tidy, Meaning)
        {
            MostBytes = Limits.HostsFileBytes,
            Suspects = new([.. ",;\"'"u8, 0xE2]), // UTF-8's curly quotes start with E2.
        };

    /// <summary>The file, or the option that gave the entries.</summary>
    public Origin Origin => origin;

    /// <summary>The lines that give the name an address, in order. The name has been through IDNA, and so is ASCII.</summary>
    public HostsLine[] Find(string name) =>
        Find(name, _syntax.IsCaseSensitive ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);

    public bool HasInAnyCase(string name) => Find(name, StringComparison.OrdinalIgnoreCase).Length > 0;

    private HostsLine[] Find(string name, StringComparison comparison)
    {
        var isDotOptional = _syntax.IgnoresFinalDot && name.AsSpan().TrimEnd('.').Contains('.');
        var bare = isDotOptional ? NameSyntax.WithoutFinalDot(name) : name;
        if (bare.Length is 0 or > 1024 || bare.AsSpan().ContainsAnyExceptInRange('!', '~') || _bytes.IsEmpty)
        {
            return [];
        }

        Span<byte> word = stackalloc byte[bare.Length];
        Encoding.UTF8.GetBytes(bare, word);
        var places = PlacesOf(word);

        List<HostsLine>? found = null;
        var passed = -1;
        foreach (var place in places)
        {
            if (place <= passed || !WordScanner.StartsWithFolded(_bytes.Span[place..], word))
            {
                continue;
            }

            var line = LineAround(place, out passed);
            if (line?.Address is not null && HasName(line, bare, isDotOptional, comparison))
            {
                found ??= new(capacity: 1);
                found.Add(line);
            }
        }

        return found?.ToArray() ?? [];
    }

    private ReadOnlySpan<int> PlacesOf(scoped ReadOnlySpan<byte> word)
    {
        if (_byName is { } index)
        {
            return index.Find(WordScanner.Hash(word));
        }

        var scans = Interlocked.Increment(ref _scans);
        if (scans <= ScansBeforeIndex)
        {
            return WordScanner.Find(_bytes.Span, word);
        }

        return (_byName ?? BuildNameIndex()).Find(WordScanner.Hash(word));
    }

    /// <summary>The lines with the address, mapped or not and in any zone, in order. They may have no name.</summary>
    public IEnumerable<HostsLine> Find(IPAddress address)
    {
        var index = LazyInitializer.EnsureInitialized(ref _byAddress, ref _building, BuildAddressIndex);
        return index
            .Find(Hash(address))
            .ToArray()
            .Select(offset => ReadLine(offset, isForNames: false, out _))
            .OfType<HostsLine>()
            .Where(line => line.Address?.Address.ToBits() == address.ToBits());
    }

    /// <summary>The lines that list a name in any case, whether or not they have an address.</summary>
    public IEnumerable<HostsLine> Mentions(string name)
    {
        var places = name.Length == 0 ? [] : WordScanner.Find(_bytes.Span, Encoding.UTF8.GetBytes(name));
        return places
            .Select(place => LineAround(place, out _))
            .OfType<HostsLine>()
            .Where(line => line.Names.Contains(name, StringComparer.OrdinalIgnoreCase))
            .DistinctBy(line => line.Offset);
    }

    /// <summary>The lines that have a star in a name.</summary>
    public IEnumerable<HostsLine> Patterns() => Holding("*");

    /// <summary>The lines that have a text, as it is spelt, within a name.</summary>
    public IEnumerable<HostsLine> Holding(string text)
    {
        var bytes = Encoding.UTF8.GetBytes(text);
        for (var from = 0; text != "" && _bytes.Span[from..].IndexOf(bytes) is >= 0 and var found;)
        {
            var line = LineAround(from + found, out var end);
            from = Math.Max(end, from + found + 1);
            if (line is not null && Array.Exists(line.Names, name => name.Contains(text)))
            {
                yield return line;
            }
        }
    }

    /// <summary>The lines that have a name.</summary>
    public IEnumerable<HostsLine> Lines() => Lines(isForNames: true);

    public Origin OriginOf(HostsLine line) =>
        origin.Kind == OriginKind.File ? Origin.File(origin.Name, _bytes.Span[..line.Offset].Count((byte)'\n') + 1) : origin;

    private IEnumerable<HostsLine> Lines(bool isForNames)
    {
        for (var start = 0; start < _bytes.Length;)
        {
            if (ReadLine(start, isForNames, out var end) is { } line)
            {
                yield return line;
            }

            start = end + 1;
        }
    }

    private static uint Hash(IPAddress address) => (uint)address.ToBits().GetHashCode();

    private static string Tidy(string line, ref Flaws flaws)
    {
        var live = line.Split('#', 2)[0];
        var tidy = Tidying.DropPunctuation(Tidying.CutComment(live, ref flaws), ref flaws);
        return tidy == live ? line : tidy;
    }

    private static IEnumerable<Setting> Meaning(ConfigFile file) =>
        from line in new HostsTable(file, Origin.File(file.Path)).Lines()
        where line.Address is not null
        select new Setting(line.AddressText, string.Join(' ', line.Names), Origin.File(file.Path));

    private HashIndex BuildNameIndex() =>
        LazyInitializer.EnsureInitialized(ref _byName, ref _building, () => new(WordScanner.Words(_bytes)));

    private HashIndex BuildAddressIndex() =>
        new(
            Lines(isForNames: false)
                .Where(line => line.Address is not null)
                .Select(line => (Hash(line.Address!.Value.Address), line.Offset))
        );

    private HostsLine? LineAround(int place, out int end) =>
        ReadLine(_bytes.Span[..place].LastIndexOf((byte)'\n') + 1, isForNames: true, out end);

    private static bool HasName(HostsLine line, string name, bool isDotOptional, StringComparison comparison) =>
        Array.Exists(line.Names, listed => name.Equals(isDotOptional ? NameSyntax.WithoutFinalDot(listed) : listed, comparison));

    private HostsLine? ReadLine(int start, bool isForNames, out int end)
    {
        var rest = _bytes.Span[start..];
        end = rest.IndexOf((byte)'\n') is >= 0 and var length ? start + length : _bytes.Length;
        var whole = rest[..(end - start)];
        var cut = file.Dialect.EndsLinesAtZero ? whole.IndexOfAny((byte)'#', (byte)0) : whole.IndexOf((byte)'#');
        var text = Encoding.UTF8.GetString(cut < 0 ? whole : whole[..cut]);
        var words = Line.Words(text, _syntax.Blanks);
        var isUnended = cut < 0 && end == _bytes.Length;
        if (
            words is []
            || (_syntax.SkipsIndentedLines && Line.Spaces.Contains(text[0]))
            || (isForNames && _syntax.NeedsLineEnd && isUnended)
        )
        {
            return null;
        }

        var endsBare = isUnended && !Line.Spaces.Contains(text[^1]);
        var names = isForNames && _syntax.IsFussyAboutSpace && endsBare ? words[1..].SkipLast(1).ToArray() : words[1..];
        return isForNames && names is [] ? null : new(start, words[0], NumericAddress.Parse(words[0], _syntax.Addresses), names);
    }
}
