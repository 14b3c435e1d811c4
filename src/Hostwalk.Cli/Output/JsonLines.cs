using System.Buffers;
using System.Text.Json;

namespace Hostwalk.Cli.Output;

/// <summary>Makes one JSON object after another, each a line, in one buffer.</summary>
internal sealed class JsonLines : IDisposable
{
    private readonly ArrayBufferWriter<byte> _line = new();
    private Utf8JsonWriter? _json;

    public Utf8JsonWriter Start()
    {
        _line.ResetWrittenCount();
        _json ??= new(_line, JsonOutput.Options);
        _json.Reset();
        _json.WriteStartObject();
        return _json;
    }

    /// <summary>The line, which holds until the next is started.</summary>
    public ReadOnlySpan<byte> End()
    {
        _json!.WriteEndObject();
        _json.Flush();
        _line.Write("\n"u8);
        return _line.WrittenSpan;
    }

    public void Dispose() => _json?.Dispose();
}
