using Microsoft.Extensions.Primitives;

namespace Hostwalk.Yarp;

/// <summary>
/// Fires when any of its tokens does. <see cref="CompositeChangeToken"/> stays registered with its tokens until then, and so
/// would keep the names of a removed cluster watched.
/// </summary>
internal sealed class AnyChange(IChangeToken[] tokens) : IChangeToken
{
    public bool HasChanged => Array.Exists(tokens, token => token.HasChanged);

    public bool ActiveChangeCallbacks => true;

    public IDisposable RegisterChangeCallback(Action<object?> callback, object? state) =>
        new Registrations(Array.ConvertAll(tokens, token => token.RegisterChangeCallback(callback, state)));

    private sealed class Registrations(IDisposable[] all) : IDisposable
    {
        public void Dispose() => Array.ForEach(all, each => each.Dispose());
    }
}
