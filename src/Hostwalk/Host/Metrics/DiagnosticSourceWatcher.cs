using System.Reflection;
using System.Runtime.CompilerServices;

namespace Hostwalk.Host;

/// <summary>
/// Tells whether System.Diagnostics.DiagnosticSource is loaded. No listener can exist before it is, and loading it to make the
/// instruments would add 8 ms to the 53 of a bare program's first look-up. Any thread may call it.
/// </summary>
internal static class DiagnosticSourceWatcher
{
    private static readonly Lock Gate = new();
    private static bool IsWatching;
    private static volatile bool HasLoaded;

    public static bool IsLoaded => HasLoaded;

    /// <summary>Call before a resolver's first look-up.</summary>
    public static void Start()
    {
        lock (Gate)
        {
            if (IsWatching)
            {
                return;
            }

            IsWatching = true;
            AppDomain.CurrentDomain.AssemblyLoad += (_, loaded) => Notice(loaded.LoadedAssembly);
            Array.ForEach(AppDomain.CurrentDomain.GetAssemblies(), Notice);
            if (!RuntimeFeature.IsDynamicCodeCompiled)
            {
                HasLoaded = true;
            }
        }
    }

    private static void Notice(Assembly assembly)
    {
        if (!HasLoaded && assembly.FullName?.StartsWith("System.Diagnostics.DiagnosticSource,", StringComparison.Ordinal) == true)
        {
            HasLoaded = true;
        }
    }
}
