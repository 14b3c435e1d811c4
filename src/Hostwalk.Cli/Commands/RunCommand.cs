using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Hostwalk.Cli.Running;
using Hostwalk.Hooking;

namespace Hostwalk.Cli.Commands;

internal sealed class RunCommand : HostwalkCommand
{
    public const string Word = "run";

    private const int CannotRun = 126;
    private const int NotFound = 127;

    private readonly InputOptions _inputs;
    private readonly Argument<string[]> _words;
    private readonly Option<string> _trace = InputOptions.Text(
        "--trace",
        "FILE",
        "Write each look-up as JSON; - tells them on standard error."
    );

    public RunCommand(InputOptions inputs)
        : base(Word, "Run the program after --, and answer its look-ups.", [inputs.Json, .. inputs.Families, .. inputs.Reading])
    {
        _inputs = inputs;
        _words = Takes<string[]>("PROGRAM", "The program and its arguments, after --.");
        Array.ForEach([_trace, inputs.ParallelSearch, .. inputs.Places], Add);
    }

    public override string[] Examples =>
        ["run --add-host db:127.0.0.1 -- psql -h db", "run --profile musl --trace - -- curl http://api.shop/"];

    public override Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var words = parsed.GetValue(_words)!;
        var afterDashes =
            parsed.Tokens.SkipWhile(token => token.Type != System.CommandLine.Parsing.TokenType.DoubleDash).Count() - 1;
        if (words is [] || words.Length != afterDashes)
        {
            throw new InputException("Put the options before -- and the program after it: \"hostwalk run -- PROGRAM\".");
        }

        if (!OperatingSystem.IsLinux())
        {
            throw new InputException("run needs Linux: only glibc lets a program's resolver be replaced.");
        }

        var ending = Run(words, parsed, terminal);
        ending.Imitate();
        return Task.FromResult((ExitCode)ending.Code);
    }

    private static ValueTask<Resolution> LookUpAsync(HostResolver resolver, HookQuestion question, AddressFamily only)
    {
        if (question.Address is { } address)
        {
            return resolver.ReverseAsync(address);
        }

        var family = question.Family == AddressFamily.Unspecified ? only : question.Family;
        if (only == AddressFamily.Unspecified || family == only)
        {
            return resolver.ResolveAsync(question.Name!, family);
        }

        var noData = new ResolutionData(question.Name!, ResolutionStatus.NoData, TimeProvider.System);
        return new(new Resolution(noData with { Reason = "an option leaves that family out" }));
    }

    private static Ending Refuse(string program, int error, Terminal terminal)
    {
        terminal.Complain($"{program}: {Marshal.GetPInvokeErrorMessage(error)}.");
        return new(error == Posix.NoEntry ? NotFound : CannotRun);
    }

    private static string? Obstacle(string path, bool hasModule, bool hasServer)
    {
        if (!hasModule)
        {
            return HookModule.Absence;
        }

        return hasServer ? PreloadCheck.ObstacleOf(path) : "no temporary folder takes a socket and a file to execute";
    }

    [SupportedOSPlatform("linux")]
    private Ending Run(string[] words, ParseResult parsed, Terminal terminal)
    {
        var family = _inputs.Family(parsed);
        using var resolver = _inputs.CreateResolver(parsed);
        WarnOfReading(resolver, _inputs.ReadsExactly(parsed), parsed, terminal);
        if (Invocation.Locate(words[0]) is not { } path)
        {
            return Refuse(words[0], Posix.NoEntry, terminal);
        }

        using var trace = parsed.GetValue(_trace) is { } file
            ? RunTrace.Open(file, parsed.GetValue(_inputs.Json), terminal)
            : null;
        using var child = new ChildProcess { KeepsOutput = RunTrace.IsStandardOutput(parsed.GetValue(_trace)) };
        using var module = HookModule.Open(typeof(RunCommand).Assembly);
        using var folder = module is null ? null : RunFolder.Create(module);
        using var server = folder is null
            ? null
            : HookServer.Start(folder.Socket, question => LookUpAsync(resolver, question, family), served => trace?.Add(served));
        if (Obstacle(path, module is not null, server is not null) is { } obstacle)
        {
            terminal.Complain($"The look-ups of {words[0]} cannot be reached: {obstacle}. It runs all the same.");
        }

        var invocation = Invocation.Of(words);
        var error = child.Start(path, folder?.Enrol(invocation) ?? invocation);
        return error == 0 ? child.Wait() : Refuse(words[0], error, terminal);
    }
}
