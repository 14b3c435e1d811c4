using System.Runtime.InteropServices;
using Hostwalk.Clients;
using Hostwalk.Host;

namespace Hostwalk;

/// <summary>
/// Makes a resolver answer getaddrinfo, gethostbyname and getnameinfo in the whole process, and so <see cref="System.Net.Dns"/>
/// and every library that ends there. It needs Linux with glibc, and no privilege.
/// </summary>
/// <remarks>Any thread may install or dispose it, and glibc calls it on the thread of each look-up.</remarks>
public sealed class ProcessHook : IDisposable
{
    // The hook never hears that a connection has failed, which is how other callers learn that a name has moved.
    private static readonly TimeSpan LongestUnchecked = TimeSpan.FromSeconds(1);

    private static readonly Lock Gate = new();
    private static volatile ProcessHook? Installed;

    [ThreadStatic]
    private static bool IsAnswering;

    private readonly HostResolver _resolver;
    private LoadedModule? _module;

    private ProcessHook(HostResolver resolver) => _resolver = resolver;

    /// <summary>Whether the resolver answers for the process now.</summary>
    public bool IsActive => Reason is null;

    /// <summary>Why it does not; null while it does.</summary>
    public string? Reason
    {
        get => field ?? (_resolver.State.IsDisposed ? "its resolver was disposed" : null);
        private set;
    }

    /// <summary>
    /// Installs the hook. Where it cannot work, or another is active, nothing changes and <see cref="Reason"/> says why.
    /// </summary>
    public static ProcessHook Install(HostResolver resolver)
    {
        ArgumentNullException.ThrowIfNull(resolver);
        ObjectDisposedException.ThrowIf(resolver.State.IsDisposed, resolver);
        var hook = new ProcessHook(resolver);
        lock (Gate)
        {
            hook.Reason = Obstacle() ?? hook.Attach();
        }

        return hook;
    }

    /// <summary>Gives the system's behaviour back. Calls under way still get their answers.</summary>
    public void Dispose()
    {
        lock (Gate)
        {
            Reason ??= "it was disposed";
            AppDomain.CurrentDomain.ProcessExit -= OnExit;
            if (Installed == this)
            {
                Installed = null;
                _module!.Detach();
            }
        }
    }

    private static string? Obstacle()
    {
        if (!Libc.IsGlibc)
        {
            return $"only glibc lets a process replace its resolver, and this is {RuntimeInformation.RuntimeIdentifier}";
        }

        return Installed is { IsActive: true } ? "another hook is active in this process" : null;
    }

    /// <summary>The reply, for C to free; null leaves the question to the system.</summary>
    [UnmanagedCallersOnly]
    private static unsafe byte* OnQuestion(byte* question)
    {
        // A module or an event handler that looks a name up for the resolver must not wait for the resolver.
        if (IsAnswering || WorkerThreads.IsCurrent || HostResolver.IsRaisingResolved)
        {
            return null;
        }

        IsAnswering = true;
        try
        {
            var reply = Installed?.Answer(new(question, HookQuestion.Bytes));
            return reply is null ? null : CopyForC(reply);
        }
        catch (Exception exception)
        {
            // An exception cannot cross into C.
            ExceptionGuard.Report(exception);
            return null;
        }
        finally
        {
            IsAnswering = false;
        }
    }

    private static unsafe byte* CopyForC(byte[] bytes)
    {
        var copy = (byte*)NativeMemory.Alloc((nuint)bytes.Length);
        bytes.CopyTo(new Span<byte>(copy, bytes.Length));
        return copy;
    }

    /// <summary>Null on success, and otherwise the reason.</summary>
    private unsafe string? Attach()
    {
        (_module, var failure) = LoadedModule.Load();
        if (_module is null)
        {
            return failure;
        }

        var isAttached = _module.TryAttach(&OnQuestion);
        if (!isAttached)
        {
            return "glibc would not take the module as a source";
        }

        Installed = this;
        AppDomain.CurrentDomain.ProcessExit += OnExit;
        return null;
    }

    // C's exit handlers may look names up, on a thread that can no longer run managed code.
    private void OnExit(object? sender, EventArgs arguments) => Dispose();

    private byte[]? Answer(ReadOnlySpan<byte> bytes)
    {
        if (!IsActive || HookQuestion.Read(bytes) is not { } question)
        {
            return null;
        }

        var lookups = _resolver.State.Lookups;
        if (question.MustBePutOff(lookups.Lookup))
        {
            return HookReply.Declined();
        }

        lookups.RefreshIfOlder(question.ToRequest(), LongestUnchecked);
        var resolution = _resolver.Run(question.ToRequest(), CancellationToken.None);
        if (resolution.IsOutage && _resolver.State.IsDisposed)
        {
            return null;
        }

        return HookReply.Write(question, resolution, _resolver.State.Options);
    }
}
