using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Exporters;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;

namespace Hostwalk.Bench;

/// <summary>
/// BenchmarkDotNet, for the paths that send nothing. It runs in this process, since a private host cannot restore packages.
/// </summary>
internal static class Micro
{
    public static Task RunAsync<T>()
    {
        var config = ManualConfig
            .CreateEmpty()
            .AddJob(Job.Default.WithToolchain(InProcessEmitToolchain.Instance).WithMaxIterationCount(20))
            .AddColumnProvider(DefaultColumnProviders.Instance)
            .AddLogger(NullLogger.Instance)
            .WithArtifactsPath("artifacts/bench");
        MarkdownExporter.GitHub.ExportToLog(BenchmarkRunner.Run<T>(config), ConsoleLogger.Default);
        return Task.CompletedTask;
    }

    /// <summary>The count of addresses in a look-up that must already have ended.</summary>
    public static int Count(ValueTask<Resolution> lookup) =>
        lookup.IsCompleted ? lookup.Result.Addresses.Count : throw new InvalidOperationException("The look-up had to wait.");
}
