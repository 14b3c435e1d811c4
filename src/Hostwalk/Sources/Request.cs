namespace Hostwalk.Sources;

/// <summary>What is wanted: the addresses of a name, or the name of an address.</summary>
/// <param name="Name">The name as the caller gave it, or the address as text.</param>
/// <param name="Family">The family wanted; <see cref="AddressFamily.Unknown"/> marks a reverse look-up.</param>
internal readonly record struct Request(string Name, AddressFamily Family)
{
    /// <summary>The address whose name is wanted; null for a forward look-up.</summary>
    public IPAddress? Address => Family == AddressFamily.Unknown ? IPAddress.Parse(Name) : null;

    public static Request Reverse(IPAddress address) => new(address.ToString(), AddressFamily.Unknown);
}
