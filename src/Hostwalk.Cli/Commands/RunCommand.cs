using System.Net.Sockets;
using System.Runtime.InteropServices;
using System.Runtime.Versioning;
using Hostwalk.Cli.Running;
using Hostwalk.Clients;
using Hostwalk.Configuration;
using Hostwalk.Host;

namespace Hostwalk.Cli.Commands;

internal sealed class RunCommand : HostwalkCommand
{
    public const string Word = "run";

    private const string NoHelper = "no temporary folder takes a socket and a file to execute, or no process can be started";
    private const int CannotRun = 126;
    private const int NotFound = 127;

    private readonly InputOptions _inputs;
    private readonly Argument<string[]> _words;
    private readonly Option<string> _trace = InputOptions.Text(
        "--trace",
        "FILE",
        "Write each look-up as JSON; - tells them on standard error."
    );

    private readonly Option<bool> _allowUnreached = InputOptions.Flag(
        RunSettings.AllowFlag,
        "Start a program even if it would not get the answers that the options choose."
    );

    public RunCommand(InputOptions inputs)
        : base(Word, "Run the program after --, and answer its look-ups.", [inputs.Json, .. inputs.Families, .. inputs.Reading])
    {
        _inputs = inputs;
        _words = Takes<string[]>("PROGRAM", "The program and its arguments, after --.");
        Array.ForEach([_trace, _allowUnreached, inputs.ParallelSearch, .. inputs.Places], Add);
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
        var settings = ReadSettings(parsed);

        // This resolver only reads the inputs. A thread of its own would delay both its start and exec.
        using var resolver = InputOptions.CreateResolver(
            _inputs.ReadOptions(settings.Texts),
            reportsFindings: false,
            isShortLived: true
        );
        WarnOfReading(resolver, _inputs.ReadsExactly(parsed), parsed, terminal);
        var own = Invocation.Own();
        var program = own with { Words = own.Words[^words.Length..] };
        var trace = parsed.GetValue(_trace) is { } file ? RunTrace.Open(file) : null;

        using var module = HookModule.Open();
        var helper =
            module is not null && RunFolder.Create(module) is { } folder ? new Helper(Environment.ProcessId, folder) : null;
        settings = settings with
        {
            Texts = Array.ConvertAll(settings.Texts, text => helper?.Locate(text, resolver.State) ?? text),
        };
        var enrolled = helper is null ? program : settings.AddTo(helper.Folder.Enrol(program));
        var gate = helper is null ? null : new ProgramGate(resolver.State, settings, helper.Folder, isForChildren: false);
        var judged = gate?.Judge(words[0], enrolled.Variable, workingFolder: "") ?? default;

        // The helper comes last, since its start takes a core from this process.
        var isStarted = helper?.Start(settings.AddTo(own with { Words = own.Words[..^words.Length] }), trace) == true;
        if (!isStarted)
        {
            helper?.Folder.Delete();
        }

        var (verdict, message) = isStarted
            ? judged
            : ProgramGate.Unreached(words[0], module is null ? HookModule.Absence : NoHelper, settings);
        if (message is not null)
        {
            terminal.Complain(message);
        }

        return verdict switch
        {
            Admission.Refuse => (ExitCode)CannotRun,
            Admission.StartWithHostsFile => Refuse(Invocation.Shell, enrolled.ThroughShell().Execute(), terminal),
            _ => Refuse(words[0], (isStarted ? enrolled : program).Execute(), terminal),
        };
    }

    // A run inside another adds to it.
    private RunSettings ReadSettings(ParseResult parsed)
    {
        var outer = RunSettings.Inherited();
        OptionText[] flags = [.. _inputs.Texts(parsed)];
        var own = _inputs.ReadOptions(flags);
        var family = _inputs.Family(parsed);
        var changesAnswers = family != AddressFamily.Unspecified || own.ChangingAnswers() is not [];
        return new(
            outer.With(own, flags),
            family == AddressFamily.Unspecified ? outer.Family : family,
            IsStrict: (changesAnswers || outer.IsStrict) && !parsed.GetValue(_allowUnreached)
        );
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
        var settings = RunSettings.Inherited();
        var options = _inputs.ReadOptions(settings.Texts);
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
            new RunAnswers(
                resolver,
                settings,
                trace,
                new(resolver.State, settings, helper.Folder, isForChildren: true)
            ).AnswerAsync
        );
        _ = server.AcceptAsync();
        ProcessFiles.WaitForUsers(helper.FirstProcess, helper.Folder.Module);
    }
}
