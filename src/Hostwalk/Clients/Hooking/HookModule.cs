using System.Runtime.InteropServices;
using Hostwalk.Configuration;
using Hostwalk.Profiles.Glibc;

namespace Hostwalk.Clients;

/// <summary>The NSS module that forwards to a resolver, and the hosts lines that put it in and out of use.</summary>
internal static class HookModule
{
    public const string FileName = "libnss_hostwalk.so.2";

    private static string Runtime => $"linux-{RuntimeInformation.ProcessArchitecture}".ToLowerInvariant();

    /// <summary>Why <see cref="Open"/> has nothing to give.</summary>
    public static string Absence => $"this build has no {FileName} for {Runtime}, which takes a C compiler to make";

    /// <summary>The copy that this assembly embeds; null if it was built without one.</summary>
    public static Stream? Open() => typeof(HookModule).Assembly.GetManifestResourceStream($"{Runtime}/{FileName}");

    /// <summary>The system's own line, as glibc would read it now.</summary>
    public static string SystemLine()
    {
        var sources = SnapshotReader.ReadSources(new(), new() { ReadExactly = true }, new GlibcProfile().Dialect);
        return (sources.Rules is [] ? SourceList.Default : sources).ToSetting().Value;
    }

    /// <summary>
    /// The module's word is final, and the system's sources serve only while no one answers for it. It is listed twice for the
    /// sake of <see cref="HookQuestion.MustBePutOff"/>.
    /// </summary>
    public static string HookedLine() => $"hostwalk [!UNAVAIL=return] hostwalk [!UNAVAIL=return] {SystemLine()}";
}
