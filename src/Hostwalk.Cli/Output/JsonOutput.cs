using System.Buffers;
using System.Net;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Hostwalk.Cli.Output;

/// <summary>Writes JSON field by field, which needs no reflection. Everything outside printable ASCII is escaped.</summary>
internal static class JsonOutput
{
    // Quotes and brackets in messages stay readable; text that is not ASCII is escaped by Text, below.
    public static JsonWriterOptions Options => new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping, NewLine = "\n" };

    public static void Document(Terminal terminal, Action<Utf8JsonWriter> fields)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(bytes, Options with { Indented = true }))
        {
            json.WriteStartObject();
            fields(json);
            json.WriteEndObject();
        }

        terminal.Write([.. bytes.WrittenSpan, (byte)'\n']);
    }

    public static Utf8JsonWriter Text(this Utf8JsonWriter json, string name, string? value)
    {
        json.WritePropertyName(name);
        return json.Value(value);
    }

    public static Utf8JsonWriter Flag(this Utf8JsonWriter json, string name, bool value)
    {
        json.WriteBoolean(name, value);
        return json;
    }

    public static Utf8JsonWriter Number(this Utf8JsonWriter json, string name, long value)
    {
        json.WriteNumber(name, value);
        return json;
    }

    public static Utf8JsonWriter Milliseconds(this Utf8JsonWriter json, TimeSpan elapsed)
    {
        json.WriteNumber("milliseconds", Math.Round(elapsed.TotalMilliseconds, 3));
        return json;
    }

    public static Utf8JsonWriter Texts<T>(this Utf8JsonWriter json, string name, IReadOnlyList<T> items)
        where T : notnull
    {
        json.WriteStartArray(name);
        for (var i = 0; i < items.Count; i++)
        {
            json.Value(items[i].ToString());
        }

        json.WriteEndArray();
        return json;
    }

    /// <summary>As <see cref="Texts"/>, without a string for each. Only a zone may hold anything to escape.</summary>
    public static Utf8JsonWriter Addresses(this Utf8JsonWriter json, string name, IReadOnlyList<IPAddress> addresses)
    {
        Span<byte> text = stackalloc byte[64];
        json.WriteStartArray(name);
        for (var i = 0; i < addresses.Count; i++)
        {
            if (addresses[i].GetType() == typeof(IPAddress) && addresses[i].TryFormat(text, out var length))
            {
                json.WriteStringValue(text[..length]);
            }
            else
            {
                json.Value(addresses[i].ToString());
            }
        }

        json.WriteEndArray();
        return json;
    }

    public static Utf8JsonWriter Object(this Utf8JsonWriter json, string name, Action<Utf8JsonWriter> fields)
    {
        json.WriteStartObject(name);
        fields(json);
        json.WriteEndObject();
        return json;
    }

    public static Utf8JsonWriter Objects<T>(
        this Utf8JsonWriter json,
        string name,
        IEnumerable<T> items,
        Action<Utf8JsonWriter, T> fields
    )
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            fields(json, item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        return json;
    }

    private static Utf8JsonWriter Value(this Utf8JsonWriter json, string? value)
    {
        if (value is null || Ascii.IsValid(value))
        {
            json.WriteStringValue(value);
        }
        else
        {
            json.WriteStringValue(JsonEncodedText.Encode(Encoding.UTF8.GetBytes(value)));
        }

        return json;
    }
}
