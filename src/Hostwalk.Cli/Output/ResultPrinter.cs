using System.Buffers;
using System.Text;
using System.Text.Json;

namespace Hostwalk.Cli.Output;

/// <summary>Prints resolutions one after another, and keeps count of how they ended.</summary>
internal sealed class ResultPrinter(Terminal terminal, bool isJson, bool isShort, bool isReverse) : IDisposable
{
    private readonly ArrayBufferWriter<byte> _line = new();
    private Utf8JsonWriter? _json;

    /// <summary>Indexed by <see cref="ResolutionStatus"/>.</summary>
    public int[] Counts { get; } = new int[(int)ResolutionStatus.InvalidName + 1];

    public ExitCode ExitCode { get; private set; }

    public void Print(Resolution resolution)
    {
        Counts[(int)resolution.Status]++;
        ExitCode = ExitCodes.Max(ExitCode, ExitCodes.Of(resolution));
        if (isJson)
        {
            PrintJson(resolution);
        }
        else if (resolution.Addresses.Count == 0)
        {
            var isPlain =
                resolution.Name is [not '-', ..]
                && resolution.Name.All(c => char.IsLetterOrDigit(c) || c is '.' or '-' or '_' or ':' or '/');
            var advice = isReverse || !isPlain ? "" : $" Try \"hostwalk explain {resolution.Name}\".";
            terminal.Complain($"{resolution.Name}: {resolution.Reason}.{advice}");
        }
        else
        {
            var name = Escaping.Escape(resolution.CanonicalName!);
            foreach (var address in resolution.Addresses)
            {
                terminal.Write(
                    Encoding.UTF8.GetBytes(
                        !isShort ? $"{address,-15} {name}\n"
                        : isReverse ? $"{name}\n"
                        : $"{address}\n"
                    )
                );
            }
        }
    }

    public void Dispose() => _json?.Dispose();

    private void PrintJson(Resolution resolution)
    {
        _line.ResetWrittenCount();
        (_json ??= new(_line, JsonOutput.Options)).Reset();
        _json.WriteStartObject();
        _json.Resolution(resolution).WriteEndObject();
        _json.Flush();
        _line.Write("\n"u8);
        terminal.Write(_line.WrittenSpan);
    }
}
