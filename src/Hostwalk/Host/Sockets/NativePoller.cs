using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

/// <summary>Linux's way: poll(2), with an eventfd to wake the thread. It needs no loopback, which a namespace may lack.</summary>
internal sealed unsafe class NativePoller : IPoller
{
    private const int NonBlockingClosedOnExec = 0x800 | 0x8_0000;
    private const short Readable = 1;
    private const short Writable = 4;

    private readonly SafeFileHandle _handle;
    private readonly int _wakeEvent;
    private Libc.PollEntry[] _entries = new Libc.PollEntry[16];

    private NativePoller(int wakeEvent)
    {
        _handle = new(wakeEvent, ownsHandle: true);
        _wakeEvent = wakeEvent;
    }

    /// <summary>Null if no descriptor is left.</summary>
    public static NativePoller? Create() =>
        Libc.EventDescriptor(0, NonBlockingClosedOnExec) is >= 0 and var wakeEvent ? new(wakeEvent) : null;

    public void Wake()
    {
        var count = 1UL;
        _ = Libc.Write(_wakeEvent, &count, sizeof(ulong));
    }

    public void Wait(List<NonBlockingSocket> sockets, int milliseconds)
    {
        var count = sockets.Count;
        if (count >= _entries.Length)
        {
            _entries = new Libc.PollEntry[2 * count];
        }

        for (var i = 0; i < count; i++)
        {
            _entries[i] = new()
            {
                Descriptor = (int)sockets[i].Descriptor,
                Wanted = (short)(sockets[i].WantsToWrite ? Readable | Writable : Readable),
            };
        }

        _entries[count] = new() { Descriptor = _wakeEvent, Wanted = Readable };
        fixed (Libc.PollEntry* entries = _entries)
        {
            // After a signal nothing is marked, and the loop comes back. Any other failure must not make it spin.
            if (Libc.Poll(entries, (nuint)count + 1, milliseconds) < 0 && DatagramSocket.LastError() != SocketError.WouldBlock)
            {
                Thread.Sleep(1);
                return;
            }
        }

        if (_entries[count].Happened != 0)
        {
            ulong wakeUps;
            _ = Libc.Read(_wakeEvent, &wakeUps, sizeof(ulong));
        }

        KeepReady(sockets);
    }

    public void Dispose() => _handle.Dispose();

    private void KeepReady(List<NonBlockingSocket> sockets)
    {
        var kept = 0;
        for (var i = 0; i < sockets.Count; i++)
        {
            if (_entries[i].Happened != 0)
            {
                sockets[kept] = sockets[i];
                kept++;
            }
        }

        sockets.RemoveRange(kept, sockets.Count - kept);
    }
}
