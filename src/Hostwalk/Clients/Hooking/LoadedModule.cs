using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Hostwalk.Clients;

/// <summary>The NSS module in this process. glibc keeps pointers into it, so it is loaded for good.</summary>
internal sealed unsafe partial class LoadedModule(nint library)
{
    private const int CloseOnExec = 1;

    private readonly delegate* unmanaged<byte*, void*, int> _attach = (delegate* unmanaged<byte*, void*, int>)
        NativeLibrary.GetExport(library, "hostwalk_attach");

    /// <summary>The module, or else why it cannot be had.</summary>
    public static (LoadedModule? Module, string? Failure) Load()
    {
        try
        {
            var isLoaded = ByName() is not null || LoadFromPackage() || LoadFromMemory();
            return isLoaded && ByName() is { } library ? (new(library), null) : (null, HookModule.Absence);
        }
        catch (Exception exception) when (exception is IOException or TypeLoadException or BadImageFormatException)
        {
            return (null, $"{HookModule.FileName} cannot be loaded: {exception.Message.ReplaceLineEndings(" ").Trim()}");
        }
    }

    public bool TryAttach(delegate* unmanaged<byte*, byte*> answer) => Configure(HookModule.HookedLine(), answer) == 0;

    // The module stays on the line: under "hostwalk run" it has its socket to go back to, and otherwise it is passed over.
    public void Detach() => Configure(HookModule.HookedLine(), null);

    // This finds the copy that glibc will, which under "hostwalk run" is the preloaded one.
    private static nint? ByName() => NativeLibrary.TryLoad(HookModule.FileName, out var library) ? library : null;

    private static bool LoadFromPackage() =>
        NativeLibrary.TryLoad(HookModule.FileName, typeof(LoadedModule).Assembly, DllImportSearchPath.AssemblyDirectory, out _);

    // A single-file or native program is often copied without the files beside it.
    private static bool LoadFromMemory()
    {
        using var image = HookModule.Open();
        if (image is null)
        {
            return false;
        }

        var descriptor = CreateMemoryFile(HookModule.FileName, CloseOnExec);
        if (descriptor < 0)
        {
            throw new IOException(Marshal.GetLastPInvokeErrorMessage());
        }

        // It stays open: the loader would take the next file with its number for this one.
        using var file = new FileStream(new SafeFileHandle(descriptor, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        image.CopyTo(file);
        NativeLibrary.Load($"/proc/self/fd/{descriptor}");
        return true;
    }

    [LibraryImport("libc", EntryPoint = "memfd_create", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    private static partial int CreateMemoryFile(string name, uint flags);

    private int Configure(string line, void* answer)
    {
        fixed (byte* text = Encoding.UTF8.GetBytes($"{line}\0"))
        {
            return _attach(text, answer);
        }
    }
}
