using System.Runtime.InteropServices;

namespace Hostwalk.Lab;

/// <summary>The programs that tests/peers/build makes from Debian's glibc, musl, Go and c-ares.</summary>
public static class Peers
{
    private static readonly string Root = Path.Join(
        Environment.GetEnvironmentVariable("XDG_CACHE_HOME")
            ?? Path.Join(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache"),
        "hostwalk-peers"
    );

    /// <summary>The command that starts one. Those linked with glibc run on the copy that they were built with.</summary>
    public static string[] Command(string program)
    {
        var path = Path.Join(Root, "own", program);
        var libraries = Path.Join(
            Root,
            "usr/lib",
            RuntimeInformation.OSArchitecture == Architecture.Arm64 ? "aarch64-linux-gnu" : "x86_64-linux-gnu"
        );
        return !File.Exists(path) ? throw new FileNotFoundException($"{path} is missing. Run tests/peers/build first.")
            : program.Split('-') is [_, "glibc" or "cares"]
                ? [Directory.GetFiles(libraries, "ld-linux*")[0], "--library-path", libraries, path]
            : [path];
    }
}
