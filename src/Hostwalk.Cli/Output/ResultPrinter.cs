using System.Text;

namespace Hostwalk.Cli.Output;

/// <summary>Prints resolutions one after another, and keeps count of how they ended.</summary>
internal sealed class ResultPrinter(Terminal terminal, Advice advice, bool isJson, bool isShort, bool isReverse) : IDisposable
{
    private readonly JsonLines _lines = new();

    /// <summary>Indexed by <see cref="ResolutionStatus"/>.</summary>
    public int[] Counts { get; } = new int[(int)ResolutionStatus.InvalidName + 1];

    public ExitCode ExitCode { get; private set; }

    public void Print(GivenName name, Resolution resolution)
    {
        Counts[(int)resolution.Status]++;
        ExitCode = ExitCodes.Max(ExitCode, ExitCodes.Of(resolution));
        if (isJson)
        {
            PrintJson(resolution);
        }
        else
        {
            PrintAddresses(resolution);
        }

        if (resolution.Addresses.Count == 0 && Complaint(name, resolution) is { } complaint)
        {
            terminal.Complain(complaint);
        }
    }

    public void Dispose() => _lines.Dispose();

    // JSON holds the reason itself, so beside it only a slip of the user's is worth a line.
    private string? Complaint(GivenName name, Resolution resolution)
    {
        if (Advice.OnMistake(name) is { } mistake)
        {
            return mistake;
        }

        var hint = advice.OnSlip(name);
        if (isJson && hint == "")
        {
            return null;
        }

        var isNoAddress = isReverse && resolution.Status == ResolutionStatus.InvalidName;
        var next = hint == "" && !isNoAddress ? advice.ToExplain(resolution.Name) : hint;
        return $"{resolution.Name}: {resolution.Reason}.{next}";
    }

    private void PrintAddresses(Resolution resolution)
    {
        var name = Escaping.Escape(resolution.CanonicalName ?? "");
        foreach (var address in resolution.Addresses)
        {
            var brief = isReverse ? name : $"{address}";
            terminal.Write(Encoding.UTF8.GetBytes(isShort ? $"{brief}\n" : $"{address,-15} {name}\n"));
        }
    }

    private void PrintJson(Resolution resolution)
    {
        _lines.Start().Resolution(resolution);
        terminal.Write(_lines.End());
    }
}
