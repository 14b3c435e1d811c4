using System.Runtime.CompilerServices;
using Hostwalk.Host;

namespace Hostwalk.Cli.Commands;

internal sealed class ResolveCommand : HostwalkCommand
{
    private const int DefaultConcurrency = 64;

    private readonly InputOptions _inputs;
    private readonly Argument<string[]> _names;
    private readonly Option<bool> _short = InputOptions.Flag("--short", "Print addresses, or the data of records, only.");
    private readonly Option<bool> _watch = InputOptions.Flag("--watch", "Print the answer, and again at each change.");
    private readonly Option<string> _file = InputOptions.Text(
        "--file",
        "FILE",
        "Read names from a list, one a line; - for standard input."
    );
    private readonly Option<int?> _concurrency = InputOptions.Number(
        "--concurrency",
        "N",
        $"Keep N look-ups under way (default {DefaultConcurrency}).",
        1,
        10_000
    );
    private readonly Option<int?> _rate = InputOptions.Number("--rate", "N", "Start at most N look-ups a second.", 1, 1_000_000);

    public ResolveCommand(InputOptions inputs)
        : base(
            "resolve",
            "Print the addresses of names. This is the default command.",
            [inputs.Json, .. inputs.Families, .. inputs.Reading, inputs.ParallelSearch]
        )
    {
        _inputs = inputs;
        _names = Takes<string[]>("NAME", "Names to resolve; - reads a list from standard input.");
        Array.ForEach([_short, inputs.Reverse, inputs.Type, _watch, _file, _concurrency, _rate, .. inputs.Places], Add);
    }

    public override string[] Examples =>
        [
            "db",
            "resolve --short -4 db web",
            "resolve -x 127.0.0.1",
            "resolve -t SRV _ldap._tcp",
            "resolve --json --file names.txt --rate 500",
        ];

    public override async Task<ExitCode> RunAsync(ParseResult parsed, Terminal terminal)
    {
        var names = parsed.GetValue(_names)!;
        var file = parsed.GetValue(_file);
        if (Array.IndexOf(names, "-") >= 0 && file is null)
        {
            names = Array.FindAll(names, name => name != "-");
            file = "-";
        }

        if (names is [] && file is null)
        {
            throw new InputException("No name was given. Try \"hostwalk NAME\" or \"hostwalk --file LIST\".");
        }

        var family = _inputs.Family(parsed);
        var type = _inputs.RecordType(parsed);
        var subject = _inputs.SubjectOf(parsed);
        if (parsed.GetValue(_watch) && (file is not null || subject == Subject.Name))
        {
            throw new InputException("--watch takes names on the command line, and goes with neither a list nor -x.");
        }

        var isOneLookup = names is [_] && file is null && !parsed.GetValue(_watch);
        using var resolver = _inputs.CreateResolver(parsed, isShortLived: isOneLookup);
        using var list = file is null ? null : OpenList(file, terminal);
        WarnOfReading(resolver, _inputs.ReadsExactly(parsed), parsed, terminal);
        if (parsed.GetValue(_watch))
        {
            using var watching = new WatchRun(
                terminal,
                subject,
                parsed.GetValue(_inputs.Json),
                parsed.GetValue(_short) && names.Length == 1
            );
            return await watching.RunAsync(
                names.Select(name =>
                    type is null ? resolver.WatchAsync(name, family) : resolver.WatchRecordsAsync(name, type.Value)
                )
            );
        }

        using var printer = new ResultPrinter(
            terminal,
            new(parsed),
            parsed.GetValue(_inputs.Json),
            parsed.GetValue(_short),
            subject
        );
        Func<string, ValueTask<Resolution>> lookUp = subject switch
        {
            Subject.Name => address => resolver.ReverseAsync(address),
            Subject.Records => name => resolver.ResolveRecordsAsync(name, type!.Value),
            _ => name => resolver.ResolveAsync(name, family),
        };
        if (isOneLookup)
        {
            printer.Print(new(names[0]), await lookUp(names[0]));
            return printer.ExitCode;
        }

        using var stop = new Interruption();
        var run = new ListRun(
            lookUp,
            printer,
            terminal,
            parsed.GetValue(_concurrency) ?? DefaultConcurrency,
            parsed.GetValue(_rate)
        );
        var work = run.RunAsync(ReadNamesAsync(names, list, file, stop.Token), stop.Token);
        if (list is not null)
        {
            await ListProgress.ShowAsync(work, run, list, terminal);
        }

        await work;
        return stop.Token.IsCancellationRequested ? ExitCode.Interrupted : printer.ExitCode;
    }

    private static Stream OpenList(string file, Terminal terminal)
    {
        try
        {
            return file == "-"
                ? terminal.OpenInput()
                : new FileStream(file, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
        }
        catch (Exception exception) when (exception is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"{file}: The list cannot be read: {BoundedFile.Cause(exception, file)}.");
        }
    }

    private static async IAsyncEnumerable<GivenName> ReadNamesAsync(
        string[] given,
        Stream? list,
        string? file,
        [EnumeratorCancellation] CancellationToken stop
    )
    {
        foreach (var name in given)
        {
            yield return new(name);
        }

        var place = file == "-" ? "standard input" : file;
        await using var names = NameList.ReadNumberedAsync(list ?? Stream.Null, stop).GetAsyncEnumerator(stop);
        while (await NextAsync(names, place))
        {
            yield return new(names.Current.Name, place, names.Current.Line);
        }
    }

    private static async ValueTask<bool> NextAsync<T>(IAsyncEnumerator<T> names, string? place)
    {
        try
        {
            return await names.MoveNextAsync();
        }
        catch (InvalidDataException exception)
        {
            throw new InputException($"{place}: The list cannot be read: {exception.Message}.");
        }
    }
}
