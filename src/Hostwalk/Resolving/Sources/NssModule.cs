using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>The system's <c>libnss_NAME.so.2</c>, called as glibc calls it (nss.h). Every call may block.</summary>
internal sealed unsafe class NssModule
{
    public const int Inet = 2;
    public const int Inet6 = 10;

    private const int BufferTooSmall = 34; // ERANGE
    private const int MostBufferBytes = 1 << 24;

    // As in glibc, a module stays loaded for the life of the process.
    private static readonly ConcurrentDictionary<string, NssModule> Loaded = new();

    private readonly delegate* unmanaged<byte*, AddressTuple**, byte*, nuint, int*, HostError*, int*, NssStatus> _byName;
    private readonly delegate* unmanaged<
        byte*,
        int,
        HostEntry*,
        byte*,
        nuint,
        int*,
        HostError*,
        int*,
        nint*,
        NssStatus> _inFamily;
    private readonly delegate* unmanaged<byte*, int, int, HostEntry*, byte*, nuint, int*, HostError*, NssStatus> _byAddress;

    private NssModule(string name, nint library)
    {
        nint? Function(string function) =>
            NativeLibrary.TryGetExport(library, $"_nss_{name}_{function}", out var address) ? address : null;

        // gethostbyname2_r is gethostbyname3_r without its last two arguments, and C lets a function be given more than it takes.
        var inFamily = Function("gethostbyname3_r") ?? Function("gethostbyname2_r") ?? 0;
        var byName = Function("gethostbyname4_r") ?? 0;
        var byAddress = Function("gethostbyaddr_r") ?? 0;
        _inFamily = (delegate* unmanaged<byte*, int, HostEntry*, byte*, nuint, int*, HostError*, int*, nint*, NssStatus>)inFamily;
        _byName = (delegate* unmanaged<byte*, AddressTuple**, byte*, nuint, int*, HostError*, int*, NssStatus>)byName;
        _byAddress = (delegate* unmanaged<byte*, int, int, HostEntry*, byte*, nuint, int*, HostError*, NssStatus>)byAddress;
    }

    private delegate ModuleResult Call(byte* subject, byte* buffer, nuint size, int* error);

    public static string FileName(string name) => $"libnss_{name}.so.2";

    /// <summary>The module, or null if it will not load now. A name that could be a path is never tried.</summary>
    public static NssModule? Load(string name)
    {
        if (Loaded.TryGetValue(name, out var module) || !NameSyntax.ServiceCharacters.ContainsAll(name))
        {
            return module;
        }

        return NativeLibrary.TryLoad(FileName(name), out var library)
            ? Loaded.GetOrAdd(name, new NssModule(name, library))
            : null;
    }

    /// <summary>The result, or null if the module has no function for this kind of look-up.</summary>
    public ModuleResult? LookUp(Request request)
    {
        if (request.Address is { } address)
        {
            return _byAddress == null ? null : ByAddress(address.Unmapped()) with { Addresses = [address] };
        }

        var host = Encoding.UTF8.GetBytes(request.Name + "\0");
        if (request.Family == AddressFamily.Unspecified && _byName != null)
        {
            return WithEnoughRoom(host, ByName);
        }

        if (_inFamily == null)
        {
            return null;
        }

        return request.Family switch
        {
            AddressFamily.InterNetwork => InFamily(host, Inet),
            AddressFamily.InterNetworkV6 => InFamily(host, Inet6),
            _ => ModuleResult.Join(InFamily(host, Inet6), InFamily(host, Inet)),
        };
    }

    private static ModuleResult WithEnoughRoom(byte[] subject, Call call)
    {
        for (var size = 4096; ; size *= 4)
        {
            var error = 0;
            fixed (byte* start = subject)
            fixed (byte* buffer = new byte[size])
            {
                var result = call(start, buffer, (nuint)size, &error);
                if (result.Status != NssStatus.TryAgain || error != BufferTooSmall || size >= MostBufferBytes)
                {
                    return result;
                }
            }
        }
    }

    private static ModuleResult FromEntry(NssStatus status, HostError hostError, HostEntry entry, int timeToLive)
    {
        if (status != NssStatus.Success)
        {
            return new(status, hostError, [], null, null);
        }

        var addresses = new List<IPAddress>();
        for (var next = entry.Addresses; next != null && *next != null; next++)
        {
            addresses.Add(new(new ReadOnlySpan<byte>(*next, entry.Length)));
        }

        return new(status, hostError, [.. addresses], Marshal.PtrToStringUTF8(entry.Name), timeToLive > 0 ? timeToLive : null);
    }

    private ModuleResult ByName(byte* host, byte* buffer, nuint size, int* error)
    {
        AddressTuple* first = null;
        var hostError = HostError.None;
        var timeToLive = 0;
        var status = _byName(host, &first, buffer, size, error, &hostError, &timeToLive);
        var addresses = new List<IPAddress>();
        string? canonicalName = null;
        for (var tuple = status == NssStatus.Success ? first : null; tuple != null; tuple = tuple->Next)
        {
            canonicalName ??= Marshal.PtrToStringUTF8(tuple->Name);
            var bytes = new ReadOnlySpan<byte>(tuple->Address, 16);
            addresses.Add(tuple->Family == Inet ? new(bytes[..4]) : new(bytes, tuple->ScopeId));
        }

        return new(status, hostError, [.. addresses], canonicalName, timeToLive > 0 ? timeToLive : null);
    }

    private ModuleResult InFamily(byte[] name, int family) =>
        WithEnoughRoom(
            name,
            (host, buffer, size, error) =>
            {
                HostEntry entry = default;
                var hostError = HostError.None;
                var timeToLive = 0;
                var status = _inFamily(host, family, &entry, buffer, size, error, &hostError, &timeToLive, null);
                return FromEntry(status, hostError, entry, timeToLive);
            }
        );

    private ModuleResult ByAddress(IPAddress address) =>
        WithEnoughRoom(
            address.GetAddressBytes(),
            (bytes, buffer, size, error) =>
            {
                var (length, family) = address.AddressFamily == AddressFamily.InterNetwork ? (4, Inet) : (16, Inet6);
                HostEntry entry = default;
                var hostError = HostError.None;
                var status = _byAddress(bytes, length, family, &entry, buffer, size, error, &hostError);
                return FromEntry(status, hostError, entry, 0);
            }
        );

    /// <summary><c>struct gaih_addrtuple</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct AddressTuple
    {
        public AddressTuple* Next;
        public nint Name;
        public int Family;
        public fixed byte Address[16];
        public uint ScopeId;
    }

    /// <summary><c>struct hostent</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct HostEntry
    {
        public nint Name;
        public nint Aliases;
        public int Family;
        public int Length;
        public byte** Addresses;
    }
}
