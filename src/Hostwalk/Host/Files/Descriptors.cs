using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

internal static class Descriptors
{
    private const int SystemIsOut = 23; // ENFILE
    private const int ProcessIsOut = 24; // EMFILE

    /// <summary>Whether the process can open a file. If it cannot, a failure to open one says nothing about that file.</summary>
    public static bool AreLeft
    {
        get
        {
            if (!OperatingSystem.IsLinux())
            {
                return true;
            }

            // Every root has "/", and any other error than these two means that a descriptor was to be had.
            var descriptor = Libc.Open("/", Libc.ReadOnlyCloseOnExec);
            var error = Marshal.GetLastPInvokeError();
            using var handle = new SafeFileHandle(descriptor, ownsHandle: descriptor >= 0);
            return descriptor >= 0 || error is not (SystemIsOut or ProcessIsOut);
        }
    }
}
