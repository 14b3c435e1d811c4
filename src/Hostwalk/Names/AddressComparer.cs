namespace Hostwalk.Names;

/// <summary>Tells addresses apart as they do themselves, with a hash that needs no JIT at start-up.</summary>
internal sealed class AddressComparer : IEqualityComparer<IPAddress>
{
    public static AddressComparer Instance { get; } = new();

    public bool Equals(IPAddress? x, IPAddress? y) => object.Equals(x, y);

    public int GetHashCode(IPAddress obj) => obj.ToBits().GetHashCode();
}
