using System.Reflection;
using System.Runtime.CompilerServices;

namespace Hostwalk.Clients;

/// <summary>Makes handlers with the settings of a program's handler, and connections of their own.</summary>
internal static class HandlerCopy
{
    // Going by the public properties keeps the settings that a later .NET adds.
    private static readonly PropertyInfo[] Settings = Array.FindAll(
        typeof(SocketsHttpHandler).GetProperties(BindingFlags.Public | BindingFlags.Instance),
        property => property.SetMethod?.IsPublic == true
    );

    /// <summary>Gives a new handler every setting of another. The two then share their cookies.</summary>
    public static SocketsHttpHandler CopyTo(this SocketsHttpHandler model, SocketsHttpHandler copy)
    {
        foreach (var setting in Settings)
        {
            setting.SetValue(copy, setting.GetValue(model));
        }

        foreach (var (key, value) in model.Properties)
        {
            copy.Properties[key] = value;
        }

        return copy;
    }

    /// <summary>
    /// The handler that does the work of an <see cref="HttpClientHandler"/>; null if this .NET keeps it elsewhere.
    /// </summary>
    public static SocketsHttpHandler? InnerOf(HttpClientHandler handler)
    {
        try
        {
            return UnderlyingHandler(handler);
        }
        catch (MissingFieldException)
        {
            return null;
        }
    }

    /// <summary>
    /// A new handler to copy the settings of an <see cref="HttpClientHandler"/> to. Its choice of client certificates has no
    /// counterpart among the public settings, and without it .NET resumes no TLS session on Linux.
    /// </summary>
    public static SocketsHttpHandler BlankLike(HttpClientHandler model) =>
        UnderlyingHandler(new() { ClientCertificateOptions = model.ClientCertificateOptions });

    // HttpClientHandler has no ConnectCallback, and no public way to the handler that has.
    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_underlyingHandler")]
    private static extern ref SocketsHttpHandler UnderlyingHandler(HttpClientHandler handler);
}
