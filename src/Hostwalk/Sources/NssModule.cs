using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using System.Text;
using Hostwalk.Names;

namespace Hostwalk.Sources;

/// <summary>What a module's function gave: its <c>nss_status</c>, its <c>h_errno</c>, and its data.</summary>
internal sealed record ModuleResult(int Status, int HostError, IPAddress[] Addresses, string? CanonicalName, int? TimeToLive);

/// <summary>The system's <c>libnss_NAME.so.2</c>, called as glibc calls it (nss.h). Every call may block.</summary>
internal sealed unsafe class NssModule(string name, nint library)
{
    public const int TryAgain = -2;
    public const int Unavailable = -1;
    public const int Success = 1;

    private const int Inet = 2;
    private const int Inet6 = 10;
    private const int BufferTooSmall = 34; // ERANGE
    private const int MostBufferBytes = 1 << 24;

    // As in glibc, a module stays loaded for the life of the process.
    private static readonly ConcurrentDictionary<string, NssModule?> Loaded = new();

    private delegate ModuleResult Call(byte* buffer, nuint size, int* error);

    public static string FileName(string name) => $"libnss_{name}.so.2";

    /// <summary>The module, or null if the system lacks it. A name that could be a path is never tried.</summary>
    public static NssModule? Load(string name) =>
        Loaded.GetOrAdd(name, static name =>
            !name.AsSpan().ContainsAnyExcept(NameSyntax.ServiceCharacters)
            && NativeLibrary.TryLoad(FileName(name), out var library)
                ? new(name, library)
                : null
        );

    /// <summary>The result, or null if the module has no function for this kind of look-up.</summary>
    public ModuleResult? LookUp(Request request)
    {
        if (request.Address?.Unmapped() is { } address)
        {
            return ByAddress(address) is { } named ? named with { Addresses = [request.Address] } : null;
        }

        var host = Encoding.UTF8.GetBytes(request.Name + "\0");
        if (request.Family != AddressFamily.Unspecified)
        {
            return ByName(host, request.Family == AddressFamily.InterNetwork ? Inet : Inet6);
        }

        return ByNameInBothFamilies(host)
            ?? (ByName(host, Inet6), ByName(host, Inet)) switch
            {
                ({ Status: Success } six, { Status: Success } four) => six with
                {
                    Addresses = [.. six.Addresses, .. four.Addresses],
                },
                ({ Status: Success } six, _) => six,
                ({ Status: not Unavailable } six, { Status: Unavailable }) => six,
                (_, var four) => four,
            };
    }

    private static ModuleResult WithEnoughRoom(Call call)
    {
        for (var size = 4096; ; size *= 4)
        {
            var error = 0;
            fixed (byte* buffer = new byte[size])
            {
                var result = call(buffer, (nuint)size, &error);
                if (result.Status != TryAgain || error != BufferTooSmall || size >= MostBufferBytes)
                {
                    return result;
                }
            }
        }
    }

    private static ModuleResult FromEntry(int status, int hostError, HostEntry entry, int timeToLive)
    {
        var addresses = new List<IPAddress>();
        for (var next = entry.Addresses; status == Success && next != null && *next != null; next++)
        {
            addresses.Add(new(new ReadOnlySpan<byte>(*next, entry.Length)));
        }

        return new(
            status,
            hostError,
            [.. addresses],
            status == Success ? Marshal.PtrToStringUTF8(entry.Name) : null,
            timeToLive > 0 ? timeToLive : null
        );
    }

    private nint Function(string function) =>
        NativeLibrary.TryGetExport(library, $"_nss_{name}_{function}", out var address) ? address : 0;

    private ModuleResult? ByNameInBothFamilies(byte[] host) =>
        Function("gethostbyname4_r") is not 0 and var function
            ? WithEnoughRoom(
                (buffer, size, error) =>
                {
                    fixed (byte* text = host)
                    {
                        AddressTuple* first = null;
                        int hostError = 0,
                            timeToLive = 0;
                        var status = ((delegate* unmanaged<byte*, AddressTuple**, byte*, nuint, int*, int*, int*, int>)function)(
                            text,
                            &first,
                            buffer,
                            size,
                            error,
                            &hostError,
                            &timeToLive
                        );
                        var (addresses, canonicalName) = (new List<IPAddress>(), (string?)null);
                        for (var tuple = status == Success ? first : null; tuple != null; tuple = tuple->Next)
                        {
                            canonicalName ??= Marshal.PtrToStringUTF8(tuple->Name);
                            addresses.Add(
                                tuple->Family == Inet
                                    ? new(new ReadOnlySpan<byte>(tuple->Address, 4))
                                    : new(new ReadOnlySpan<byte>(tuple->Address, 16), tuple->ScopeId)
                            );
                        }

                        return new(status, hostError, [.. addresses], canonicalName, timeToLive > 0 ? timeToLive : null);
                    }
                }
            )
            : null;

    // gethostbyname2_r is gethostbyname3_r without its last two arguments, and C lets a function be given more than it takes.
    private ModuleResult? ByName(byte[] host, int family) =>
        (Function("gethostbyname3_r") is not 0 and var newer ? newer : Function("gethostbyname2_r")) is not 0 and var function
            ? WithEnoughRoom(
                (buffer, size, error) =>
                {
                    fixed (byte* text = host)
                    {
                        HostEntry entry = default;
                        int hostError = 0,
                            timeToLive = 0;
                        var status = (
                            (delegate* unmanaged<byte*, int, HostEntry*, byte*, nuint, int*, int*, int*, nint*, int>)function
                        )(text, family, &entry, buffer, size, error, &hostError, &timeToLive, null);
                        return FromEntry(status, hostError, entry, timeToLive);
                    }
                }
            )
            : null;

    private ModuleResult? ByAddress(IPAddress address) =>
        Function("gethostbyaddr_r") is not 0 and var function
            ? WithEnoughRoom(
                (buffer, size, error) =>
                {
                    var bytes = address.GetAddressBytes();
                    fixed (byte* start = bytes)
                    {
                        HostEntry entry = default;
                        var hostError = 0;
                        var status = ((delegate* unmanaged<byte*, int, int, HostEntry*, byte*, nuint, int*, int*, int>)function)(
                            start,
                            bytes.Length,
                            bytes.Length == 4 ? Inet : Inet6,
                            &entry,
                            buffer,
                            size,
                            error,
                            &hostError
                        );
                        return FromEntry(status, hostError, entry, 0);
                    }
                }
            )
            : null;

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
