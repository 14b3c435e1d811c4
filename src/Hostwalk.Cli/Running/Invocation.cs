using System.Collections;
using System.Text;
using Hostwalk.Threading;

namespace Hostwalk.Cli.Running;

/// <summary>A program's words and variables, as bytes: .NET's strings would lose those that are not UTF-8.</summary>
internal sealed record Invocation(byte[][] Words, byte[][] Variables)
{
    private const string UsualPath = "/bin:/usr/bin";

    /// <summary>These words, which end this process's command line, with this process's variables.</summary>
    public static Invocation Of(string[] words)
    {
        var own = ReadOwn("cmdline") is { } all && all.Length >= words.Length ? all[^words.Length..] : null;
        var isOwn =
            own is not null && words.Zip(own).All(pair => !Ascii.IsValid(pair.First) || Ascii.Equals(pair.Second, pair.First));
        var managed = Environment.GetEnvironmentVariables().Cast<DictionaryEntry>().Select(entry => $"{entry.Key}={entry.Value}");
        return new(
            isOwn ? own! : [.. words.Select(Encoding.UTF8.GetBytes)],
            ReadOwn("environ") ?? [.. managed.Select(Encoding.UTF8.GetBytes)]
        );
    }

    /// <summary>The file that execvp(3) would run, or else one that it would be refused; null if there is none.</summary>
    public static string? Locate(string program)
    {
        if (program.Contains('/'))
        {
            return program;
        }

        var folders = (Environment.GetEnvironmentVariable("PATH") ?? UsualPath).Split(':');
        var files = folders.Select(folder => Path.Join(folder == "" ? "." : folder, program)).Where(File.Exists).ToArray();
        return Array.Find(files, file => Posix.Access(file, Posix.MayExecute) == 0) ?? files.FirstOrDefault();
    }

    public Invocation With(string name, string value)
    {
        var prefix = Encoding.UTF8.GetBytes($"{name}=");
        var others = Variables.Where(variable => !variable.AsSpan().StartsWith(prefix));
        return this with { Variables = [.. others, Encoding.UTF8.GetBytes($"{name}={value}")] };
    }

    private static byte[][]? ReadOwn(string list)
    {
        var path = $"/proc/self/{list}";
        var text = ExceptionGuard.Get(() => Encoding.Latin1.GetString(File.ReadAllBytes(path)));
        return text is null ? null : Array.ConvertAll(text.Split('\0')[..^1], Encoding.Latin1.GetBytes);
    }
}
