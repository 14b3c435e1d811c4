namespace Hostwalk.Platform;

/// <summary>How one thread waits for links, in a way that any other can cut short.</summary>
internal interface IWaiter : IDisposable
{
    /// <summary>Ends the present wait, or the next.</summary>
    void Ring();

    /// <summary>Waits, and leaves in the list only the links that have something to read, room to write or an error.</summary>
    void Wait(List<Link> links, int milliseconds);
}
