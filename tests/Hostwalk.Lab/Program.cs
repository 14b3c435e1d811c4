using Hostwalk.Lab;

const string Usage = """
    Usage: check COMMAND CASES...   run the cases against the hostwalk command
           record CASES...          record them again from real glibc, musl and Go, and report any difference
           glibc PROBE CASES...     run them against this machine's glibc, through a build of tests/peers/probe.c
           run COMMAND PROBE CASES...   run that probe under "hostwalk run"
           soak COUNT               make COUNT look-ups over a bad network on loopback
    """;

static Case[] Read(string[] files) => [.. files.SelectMany(Case.Read)];

try
{
    return args switch
    {
        ["check", var command, _, ..] => await LiveCases.RunAsync(
            [.. LiveCases.OfCommand(Read(args[2..]), Path.GetFullPath(command))],
            args
        ),
        ["glibc", var probe, _, ..] => await LiveCases.RunAsync(
            [.. LiveCases.OfProbe(Read(args[2..]), "glibc", [Path.GetFullPath(probe)])],
            args
        ),
        ["run", var command, var probe, _, ..] => await LiveCases.RunAsync(
            [.. LiveCases.OfProbeUnder(Read(args[3..]), Path.GetFullPath(command), Path.GetFullPath(probe))],
            args
        ),
        ["record", _, ..] => await LiveCases.RunAsync(
            [
                .. "glibc musl go"
                    .Split(' ')
                    .SelectMany(profile => LiveCases.OfProbe(Read(args[1..]), profile, Peers.Command($"probe-{profile}"))),
            ],
            args
        ),
        ["soak", var text] when int.TryParse(text, out var count) => await Soak.RunAsync(count) is var report && report.IsSound
            ? Say(Console.Out, $"{report}", 0)
            : Say(Console.Error, $"{report}\nThe soak failed.", 1),
        _ => Say(Console.Error, Usage, 1),
    };
}
catch (IOException exception)
{
    return Say(Console.Error, exception.Message, 1);
}

static int Say(TextWriter writer, string text, int code)
{
    writer.WriteLine(text);
    return code;
}
