namespace Hostwalk.Protocol;

/// <summary>
/// An IPv6 address whose zone names no interface. Go keeps such a zone as text, which <see cref="IPAddress"/> cannot.
/// </summary>
internal sealed class ZonedAddress(IPAddress address, string zone) : IPAddress(address.GetAddressBytes()), ISpanFormattable
{
    public override string ToString() => $"{base.ToString()}%{Escaping.Escape(zone)}";

    public override bool Equals(object? comparand) => comparand is ZonedAddress other && other.ToString() == ToString();

    public override int GetHashCode() => ToString().GetHashCode(StringComparison.Ordinal);

    string IFormattable.ToString(string? format, IFormatProvider? formatProvider) => ToString();

    bool ISpanFormattable.TryFormat(
        Span<char> destination,
        out int charsWritten,
        ReadOnlySpan<char> format,
        IFormatProvider? provider
    ) => destination.TryWrite($"{ToString()}", out charsWritten);
}
