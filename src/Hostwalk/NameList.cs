using System.Runtime.CompilerServices;
using System.Text;
using Hostwalk.Text;

namespace Hostwalk;

/// <summary>Reads lists of names, in any encoding and with any line ends that a configuration file may have.</summary>
public static class NameList
{
    /// <summary>The names in a stream, one a line, in constant memory. Blank lines and <c>#</c> comments are skipped.</summary>
    /// <param name="stream">The list. It stays open.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    /// <exception cref="InvalidDataException">A line is longer than 1 MiB.</exception>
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
        var decoder = new LineDecoder();
        var buffer = new byte[1 << 16];
        var filled = 0;
        var number = 1;
        for (var isFinal = false; !isFinal;)
        {
            var read = await stream.ReadAsync(buffer.AsMemory(filled), cancellationToken).ConfigureAwait(false);
            filled += read;
            isFinal = read == 0;
            var start = 0;
            for (; decoder.TryRead(buffer.AsSpan(start..filled), isFinal, out var line); number++)
            {
                start += line.Consumed;
                if (NameIn(line.Text) is { Length: > 0 } name)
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

            if (filled == buffer.Length)
            {
                Array.Resize(ref buffer, 2 * filled);
            }
        }
    }

    private static string NameIn(ReadOnlySpan<byte> line)
    {
        var text = Encoding.UTF8.GetString(line);
        return Tidying.WithoutComment(text).TrimEnd(' ', '\t', ',').Trim(Tidying.Quotes);
    }
}
