using System.Diagnostics;

namespace Hostwalk.Lab;

/// <summary>How a program ended.</summary>
public sealed record Ending(int Code, string Output, string Error);

/// <summary>Runs other programs, each for a bounded time.</summary>
public static class Shell
{
    /// <summary>The command that starts this program again.</summary>
    public static string[] Self { get; } =
        Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet"
            ? [Environment.ProcessPath, Environment.GetCommandLineArgs()[0]]
            : [Environment.ProcessPath];

    /// <summary>A program's path, if it is installed. Servers lie in folders that only root has on its PATH.</summary>
    public static string? Find(string program) =>
        $"{Environment.GetEnvironmentVariable("PATH")}:/usr/sbin:/sbin"
            .Split(':')
            .Select(folder => Path.Join(folder, program))
            .FirstOrDefault(File.Exists);

    /// <summary>Starts a program with all three streams piped. A variable that is null is removed.</summary>
    public static Process Start(string[] command, IEnumerable<KeyValuePair<string, string?>>? variables = null)
    {
        var start = new ProcessStartInfo(command[0], command[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in variables ?? [])
        {
            start.Environment[name] = value;
        }

        return Process.Start(start);
    }

    public static async Task<Ending> RunAsync(
        string[] command,
        IEnumerable<KeyValuePair<string, string?>>? variables = null,
        int seconds = 120
    )
    {
        using var process = Start(command, variables);
        process.StandardInput.Close();
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        var exit = process.WaitForExitAsync();
        await exit.WaitAsync(TimeSpan.FromSeconds(seconds)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!exit.IsCompleted)
        {
            // Not from a timer's callback, where a child that may not be killed would end this process.
            process.Kill(entireProcessTree: true);
        }

        await exit;
        return new(process.ExitCode, await output, await error);
    }

    /// <summary>Runs lines of sh, which must succeed.</summary>
    public static async Task ScriptAsync(string script)
    {
        if (await RunAsync(["sh", "-ec", $"PATH=$PATH:/usr/sbin:/sbin\n{script}"]) is { Code: not 0 } failed)
        {
            throw new InvalidOperationException($"This failed with {failed.Code}: {script}\n{failed.Error}");
        }
    }
}
