namespace Hostwalk.Bench;

/// <summary>A load for any resolver to carry, each in a process of its own.</summary>
/// <param name="Mode">As the user's program has it; the native peers need no warm-up.</param>
/// <param name="Count">How many look-ups.</param>
/// <param name="Width">How many in flight.</param>
internal sealed record Drive(string Mode, int Count, int Width)
{
    public const string Suffix = ".bench.test";

    // The second line of "times" has the user and system time of the children, each as 0m0.000s.
    private const string Timed = """
        line=$("$@") && times >/etc/times
        echo "$line" "$(awk -F '[ms ]+' 'NR == 2 { print 60 * ($1 + $3) + $2 + $4 }' /etc/times)"
        """;

    public static string[] Native { get; } = ["glibc", "c-ares", "Go"];

    /// <summary>The server's delay in milliseconds.</summary>
    public int Delay { get; init; }

    public string ResolvConf { get; init; } = "";

    /// <summary>What the resolver's process is started through.</summary>
    public string[] Prefix { get; init; } = [];

    public async Task<Lap> RunAsync(string resolver, string userProgram)
    {
        string[] program = Native.Contains(resolver)
            ? ["bash", "-c", Timed, "bash", .. Peers.Command($"load-{resolver.Replace("-", "").ToLowerInvariant()}")]
            : ["dotnet", userProgram, resolver, Mode];
        var ending = await Shell.RunAsync([.. Prefix, .. program, $"{Count}", $"{Width}", Suffix], [new("LC_ALL", "C")]);
        return ending.Code == 0 ? Lap.Parse(ending.Output) : throw new InvalidOperationException($"{resolver} failed: {ending}");
    }
}
