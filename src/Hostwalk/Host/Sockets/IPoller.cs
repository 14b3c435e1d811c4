namespace Hostwalk.Host;

/// <summary>How one thread waits for sockets, in a way that any other can cut short.</summary>
internal interface IPoller : IDisposable
{
    /// <summary>Ends the present wait, or the next.</summary>
    void Wake();

    /// <summary>Waits, and leaves in the list only the sockets that have something to read, room to write or an error.</summary>
    void Wait(List<NonBlockingSocket> sockets, int milliseconds);
}
