using System.Diagnostics;
using System.Runtime.CompilerServices;
using CsCheck;

namespace Hostwalk.Testing;

internal static class Helpers
{
    /// <summary>
    /// How long to wait for what must happen. It only turns a hang into a failure; durations are tested on a fake clock.
    /// </summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    /// <summary>The built command, to run as a process.</summary>
    public static string[] Command { get; } = ["dotnet", Path.Join(AppContext.BaseDirectory, "Hostwalk.Cli.dll")];

    public static TimeSpan Seconds(double count) => TimeSpan.FromSeconds(count);

    public static string Text(this Resolution resolution) =>
        resolution.Status == ResolutionStatus.Found ? string.Join(' ', resolution.Addresses) : $"{resolution.Status}";

    /// <summary>The addresses, or else the status.</summary>
    public static async Task<string> AskAsync(
        this HostResolver resolver,
        string name,
        AddressFamily family = default,
        CancellationToken cancellation = default
    ) => (await resolver.ResolveAsync(name, family, cancellation).AsTask().WaitAsync(Patience, CancellationToken.None)).Text();

    /// <summary>The address that a new connection reaches, or else the error.</summary>
    public static async Task<string> ReachAsync(this HostResolver resolver, string name, int port)
    {
        try
        {
            using var socket = await resolver.ConnectAsync(name, port).WaitAsync(Patience);
            return $"{((IPEndPoint)socket.RemoteEndPoint).Address}";
        }
        catch (SocketException exception)
        {
            return $"{exception.SocketErrorCode}";
        }
    }

    public static string[] Numbered(int count, string zone) => [.. Enumerable.Range(0, count).Select(i => $"n{i}.{zone}")];

    public static async Task UntilAsync(Func<bool> holds, [CallerArgumentExpression(nameof(holds))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !holds(); await Task.Delay(2))
        {
            Assert.True(clock.Elapsed < Patience, $"It never came true: {what}");
        }
    }

    /// <summary>Skips a test that the machine cannot run. CI sets HOSTWALK_NO_SKIPS, and then it fails.</summary>
    public static void Need(bool isThere, string what)
    {
        Assert.True(isThere || Environment.GetEnvironmentVariable("HOSTWALK_NO_SKIPS") is null, $"This test needs {what}.");
        Assert.SkipUnless(isThere, $"It needs {what}.");
    }

    /// <summary>Checks a property on the same values in every run.</summary>
    public static void ForAll<T>(Gen<T> values, Action<T> holds, int count = 2000)
    {
        var random = new PCG(1, 20261221);
        for (var i = 0; i < count; i++)
        {
            holds(values.Generate(random, null, out _));
        }
    }
}
