using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Hostwalk.Cli.Running;
using Hostwalk.Hooking;
using Hostwalk.Threading;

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

        return Task.FromResult(Helper.Current is { } helper ? Serve(helper, parsed) : BecomeProgram(words, parsed, terminal));
    }

    private static ExitCode Refuse(string program, int error, Terminal terminal)
    {
        terminal.Complain($"{program}: {Marshal.GetPInvokeErrorMessage(error)}.");
        return (ExitCode)(error == Posix.NoEntry ? NotFound : CannotRun);
    }

    /// <summary>It returns only if the program cannot be run.</summary>
    [SupportedOSPlatform("linux")]
    private ExitCode BecomeProgram(string[] words, ParseResult parsed, Terminal terminal)
    {
        _inputs.Family(parsed);

        // This resolver only reads the inputs. A thread of its own would delay both its start and exec.
        using var resolver = _inputs.CreateResolver(parsed, isShortLived: true);
        WarnOfReading(resolver, _inputs.ReadsExactly(parsed), parsed, terminal);
        var own = Invocation.Own();
        var program = own with { Words = own.Words[^words.Length..] };
        var trace = parsed.GetValue(_trace) is { } file ? RunTrace.Open(file) : null;

        // The system may find a program that Locate cannot, as under a name that is not UTF-8.
        var path = Invocation.Locate(words[0], Environment.GetEnvironmentVariable("PATH"));
        var inFile = path is null ? null : new PreloadCheck(Environment.GetEnvironmentVariable, isChild: false).ObstacleOf(path);

        // The helper comes last, since its start takes a core from this process.
        using var module = HookModule.Open(typeof(RunCommand).Assembly);
        var folder = module is null
            ? null
            : StartHelper(module, own with { Words = own.Words[..^words.Length] }, resolver, trace);
        var obstacle = (module, folder) switch
        {
            (null, _) => HookModule.Absence,
            (_, null) => "no temporary folder takes a socket and a file to execute, or no process can be started",
            _ => inFile,
        };
        if (obstacle is not null)
        {
            terminal.Complain(PreloadCheck.Warning(words[0], obstacle));
        }

        return Refuse(words[0], (folder?.Enrol(program) ?? program).Execute(), terminal);
    }

    [SupportedOSPlatform("linux")]
    private static RunFolder? StartHelper(Stream module, Invocation run, HostResolver resolver, int? trace)
    {
        var folder = RunFolder.Create(module);
        var isStarted = folder is not null && new Helper(Environment.ProcessId, folder).Start(run, resolver.State, trace);
        if (!isStarted)
        {
            folder?.Delete();
        }

        return isStarted ? folder : null;
    }

    [SupportedOSPlatform("linux")]
    private ExitCode Serve(Helper helper, ParseResult parsed)
    {
        Helper.IgnoreTermination();
        Helper.RaiseDescriptorLimit();

        // If it cannot answer, the socket closes, and the module stays for the children's loaders.
        var hasServed = ExceptionGuard.Run(() => ServeUntilUnused(helper, parsed));
        if (!hasServed)
        {
            ProcessFiles.WaitForUsers(helper.FirstProcess, helper.Folder.Module);
        }

        helper.Folder.Delete();
        return ExitCode.Yes;
    }

    [SupportedOSPlatform("linux")]
    private void ServeUntilUnused(Helper helper, ParseResult parsed)
    {
        using var listener = new Socket(new SafeSocketHandle(0, ownsHandle: true));
        var options = _inputs.ReadOptions(parsed);
        helper.Locate(options);
        Environment.CurrentDirectory = "/";

        // Programs get each answer from the server, as they would without run.
        options.CacheSize = 0;
        using var resolver = new HostResolver(options);
        var file = parsed.GetValue(_trace);
        using var trace = file is null
            ? null
            : new RunTrace(Console.OpenStandardOutput(), isJson: file != RunTrace.StandardError || parsed.GetValue(_inputs.Json));
        using var server = new HookServer(
            listener,
            new RunAnswers(resolver, _inputs.Family(parsed), trace, helper.Folder.Module).AnswerAsync
        );
        _ = server.AcceptAsync();
        ProcessFiles.WaitForUsers(helper.FirstProcess, helper.Folder.Module);
    }
}
