using System.Text;
using Microsoft.Win32.SafeHandles;
using Spectre.Console;

namespace Hostwalk.Cli.Output;

/// <summary>The three standard streams. Results go to the output, and all else to the error stream.</summary>
internal sealed class Terminal(Stream output, Func<TextWriter> openError, Func<Stream> openInput) : IDisposable
{
    private const int PipedWidth = 80;
    private const int BufferBytes = 1 << 15;
    private const int BrokenPipe = 32;

    private readonly MemoryStream _pending = new();
    private StreamWriter? _text;
    private Action<string>? _redirect;

    /// <summary>The output as text. A command writes either to this or with <see cref="Write"/>.</summary>
    public TextWriter Text => _text ??= new(_pending, new UTF8Encoding(false), leaveOpen: true) { NewLine = "\n" };

    public TextWriter Error => field ??= openError();

    /// <summary>Whether the output's reader has gone, as after <c>| head</c>.</summary>
    public bool IsOutputClosed { get; private set; }

    public bool IsOutputInteractive => IsReal && !Console.IsOutputRedirected;

    public bool IsErrorInteractive => IsReal && !Console.IsErrorRedirected;

    public int Width => IsOutputInteractive && Console.WindowWidth is > 20 and var columns ? columns : PipedWidth;

    /// <summary>How many lines are in sight at once.</summary>
    public int Height
    {
        get => IsOutputInteractive && Console.WindowHeight is > 0 and var rows ? rows : field;
        init;
    } = int.MaxValue;

    private bool IsReal { get; init; }

    private static bool WantsColour => string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));

    public static Terminal Open() => new(OpenOutput(), OpenError, Console.OpenStandardInput) { IsReal = true };

    public Stream OpenInput() => openInput();

    public void Write(ReadOnlySpan<byte> bytes)
    {
        _pending.Write(bytes);
        if (_pending.Length >= BufferBytes)
        {
            Flush();
        }
    }

    /// <summary>One line on the error stream, after any results that came before it.</summary>
    public void Complain(string message)
    {
        Flush();
        (_redirect ?? Error.WriteLine)($"hostwalk: {Escaping.Escape(message)}");
    }

    /// <summary>Sends complaints elsewhere while a progress bar has the error stream.</summary>
    public void Redirect(Action<string>? writeLine) => _redirect = writeLine;

    public IAnsiConsole CreateOutputConsole() => CreateConsole(Text, IsOutputInteractive && WantsColour);

    public IAnsiConsole CreateErrorConsole() => CreateConsole(Error, IsErrorInteractive);

    public void Flush()
    {
        _text?.Flush();
        try
        {
            if (_pending.Length > 0 && !IsOutputClosed)
            {
                output.Write(_pending.GetBuffer(), 0, (int)_pending.Length);
            }
        }
        catch (IOException exception) when (exception.HResult == BrokenPipe)
        {
            IsOutputClosed = true;
        }
        finally
        {
            _pending.SetLength(0);
        }
    }

    public void Dispose()
    {
        _text?.Dispose();
        _pending.Dispose();
    }

    private static IAnsiConsole CreateConsole(TextWriter writer, bool isStyled) =>
        AnsiConsole.Create(
            new()
            {
                Out = new AnsiConsoleOutput(writer),
                Ansi = isStyled && Environment.GetEnvironmentVariable("TERM") != "dumb" ? AnsiSupport.Yes : AnsiSupport.No,
                ColorSystem = isStyled && WantsColour ? ColorSystemSupport.Standard : ColorSystemSupport.NoColors,
                Interactive = isStyled ? InteractionSupport.Yes : InteractionSupport.No,
                Enrichment = new() { UseDefaultEnrichers = false },
            }
        );

    // If standard error was closed, the runtime has since taken its number for something else. Console.Error would also set up
    // the terminal and handle signals, which a program after "run" would inherit.
    private static TextWriter OpenError()
    {
        if (!OperatingSystem.IsLinux())
        {
            return Console.Error;
        }

        var stream = Running.Posix.IsInherited(2) ? Console.OpenStandardError() : Stream.Null;
        return TextWriter.Synchronized(new StreamWriter(stream, new UTF8Encoding(false)) { AutoFlush = true });
    }

    // The console's own stream hides a closed pipe. A file still needs it, to share its position with the error stream.
    private static Stream OpenOutput() =>
        !OperatingSystem.IsWindows()
        && new FileStream(new SafeFileHandle(1, ownsHandle: false), FileAccess.Write, bufferSize: 0) is { CanSeek: false } pipe
            ? pipe
            : Console.OpenStandardOutput();
}
