namespace Hostwalk;

/// <summary>
/// An input that the caller named, such as a file, a root folder or a process, cannot be read or is past a limit.
/// </summary>
public sealed class ResolverConfigurationException : IOException
{
    internal ResolverConfigurationException(string message, Exception? cause = null)
        : base(Escaping.Escape(message), cause) { }
}
