using System.ComponentModel;
using System.Runtime.ExceptionServices;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Host;

/// <summary>
/// One namespace of another process. Entering it changes a thread for good, so each visit has a thread of its own.
/// </summary>
/// <remarks>Any thread may call it. The caller waits for the visit, and gets what that throws.</remarks>
internal sealed class ForeignNamespace(SafeFileHandle file, int kind) : IDisposable
{
    /// <summary>Opens the namespace, or returns null if this process is in it already.</summary>
    public static ForeignNamespace? Open(int processId, string name, int kind)
    {
        var path = $"/proc/{processId}/ns/{name}";
        var isOurs = new FileInfo(path).LinkTarget == new FileInfo($"/proc/self/ns/{name}").LinkTarget;
        return isOurs ? null : new(File.OpenHandle(path), kind);
    }

    /// <exception cref="UnauthorizedAccessException">This process may not enter the namespace.</exception>
    public T Run<T>(Func<T> work)
    {
        T result = default!;
        ExceptionDispatchInfo? failure = null;
        var thread = new Thread(() =>
        {
            try
            {
                var status = Libc.SetNamespace(file, kind);
                if (status != 0)
                {
                    throw new UnauthorizedAccessException(new Win32Exception(Marshal.GetLastPInvokeError()).Message);
                }

                result = work();
            }
            catch (Exception exception)
            {
                failure = ExceptionDispatchInfo.Capture(exception);
            }
        });
        thread.Start();
        thread.Join();
        failure?.Throw();
        return result;
    }

    public void Dispose() => file.Dispose();
}

/// <summary>The network of another process. A socket stays in the namespace in which it was made.</summary>
internal sealed class ForeignNetwork(ForeignNamespace space) : Network
{
    public override INetworkWatch? WatchChanges() => Run(Netlink.Watch);

    public override void Dispose()
    {
        space.Dispose();
        base.Dispose();
    }

    protected override T Run<T>(Func<T> work) => space.Run(work);
}
