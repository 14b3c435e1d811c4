using System.Runtime.CompilerServices;
using System.Text;
using Hostwalk.Configuration;

namespace Hostwalk;

/// <summary>Reads lists of names, in UTF-8 or in the encoding that a byte-order mark names, with any line ends.</summary>
public static class NameList
{
    private const int ChunkLength = 1 << 14;

    /// <summary>The names in a stream, one a line, in constant memory. Blank lines and <c>#</c> comments are skipped.</summary>
    /// <param name="stream">The list. It stays open.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="InvalidDataException">A line is longer than 1 MiB, or a name is in another encoding.</exception>
    public static IAsyncEnumerable<string> ReadAsync(Stream stream, CancellationToken cancellationToken = default) =>
        ReadAsync(stream, static (name, _) => name, cancellationToken);

    /// <summary>The same names, each with the number of its line, from 1.</summary>
    /// <inheritdoc cref="ReadAsync(Stream, CancellationToken)"/>
    public static IAsyncEnumerable<(string Name, int Line)> ReadNumberedAsync(
        Stream stream,
        CancellationToken cancellationToken = default
    ) => ReadAsync(stream, static (name, line) => (name, line), cancellationToken);

    private static async IAsyncEnumerable<T> ReadAsync<T>(
        Stream stream,
        Func<string, int, T> make,
        [EnumeratorCancellation] CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(stream);
        using var reader = new StreamReader(stream, bufferSize: ChunkLength, leaveOpen: true);
        var encoder = Encoding.UTF8.GetEncoder();
        var chunk = new char[ChunkLength];
        var buffer = new byte[Limits.LineBytes + Encoding.UTF8.GetMaxByteCount(ChunkLength)];
        var filled = 0;
        var number = 1;
        for (var isFinal = false; !isFinal;)
        {
            var read = await reader.ReadAsync(chunk, cancellationToken).ConfigureAwait(false);
            isFinal = read == 0;
            filled += encoder.GetBytes(chunk.AsSpan(0, read), buffer.AsSpan(filled), flush: isFinal);
            var start = 0;
            for (; LineSplitter.TryRead(buffer.AsSpan(start..filled), isFinal, out var line); number++)
            {
                start += line.Consumed;
                if (NameIn(line.Text, number) is { Length: > 0 } name)
                {
                    yield return make(name, number);
                }
            }

            buffer.AsSpan(start..filled).CopyTo(buffer);
            filled -= start;
            if (filled >= Limits.LineBytes)
            {
                throw new InvalidDataException($"line {number} is longer than the limit of {Limits.LineBytes >> 20} MiB");
            }
        }
    }

    private static string NameIn(ReadOnlySpan<byte> line, int number)
    {
        var name = Tidying.WithoutComment(Encoding.UTF8.GetString(line)).TrimEnd(' ', '\t', ',').Trim(Tidying.Quotes);
        var cause = name.Contains('\0')
            ? "holds zero bytes, as UTF-16 without a byte-order mark does"
            : "is in a legacy code page";
        return name.AsSpan().ContainsAny('\0', '\uFFFD')
            ? throw new InvalidDataException($"line {number} {cause}; save it as UTF-8")
            : name;
    }
}
