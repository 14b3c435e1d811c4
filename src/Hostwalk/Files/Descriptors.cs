namespace Hostwalk.Files;

internal static class Descriptors
{
    /// <summary>Whether the process can open a file. If it cannot, a failure to open one says nothing about that file.</summary>
    public static bool AreLeft => !OperatingSystem.IsLinux() || FileRoot.System.CanOpen("/dev/null");
}
