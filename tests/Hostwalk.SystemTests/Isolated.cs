namespace Hostwalk.SystemTests;

/// <summary>
/// Runs the current test again in a new process, for those that measure or change the whole process or its host.
/// </summary>
internal static class Isolated
{
    private const string Marker = "HOSTWALK_ISOLATED";

    private static bool IsChild => Environment.GetEnvironmentVariable(Marker) is not null;

    public static Task InOwnProcessAsync(Func<Task> test, KeyValuePair<string, string>[] variables = null) =>
        IsChild ? test() : RunAgainAsync(command => command, variables);

    public static async Task OnPrivateHostAsync(
        Func<Task> test,
        KeyValuePair<string, string>[] variables = null,
        string[] needs = null
    )
    {
        if (IsChild)
        {
            await test();
            return;
        }

        Array.ForEach(needs ?? [], program => Need(Shell.Find(program) is not null, program));
        Need(await PrivateHost.IsAvailableAsync(), "iproute2 and the right to make namespaces");
        await RunAgainAsync(PrivateHost.Command, variables);
    }

    private static async Task RunAgainAsync(Func<string[], string[]> wrap, KeyValuePair<string, string>[] variables)
    {
        var method = $"{TestContext.Current.TestClass.TestClassName}.{TestContext.Current.TestMethod.MethodName}";
        var ending = await Shell.RunAsync(
            wrap([.. Shell.Self, "-noColor", "-method", method]),
            [new(Marker, "1"), .. variables ?? []],
            seconds: 300
        );
        Assert.True(ending.Code == 0 && ending.Output.Contains("Total: 1,"), ending.Output + ending.Error);

        // Only the child may find that something is missing, and its skip must not count as a pass.
        var lines = ending.Output.Split('\n', StringSplitOptions.TrimEntries);
        var skip = Array.FindIndex(lines, line => line.EndsWith("[SKIP]", StringComparison.Ordinal));
        Assert.SkipWhen(skip >= 0, lines[skip + 1]);
    }
}
