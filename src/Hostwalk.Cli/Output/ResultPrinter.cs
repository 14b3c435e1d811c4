using System.Text;

namespace Hostwalk.Cli.Output;

/// <summary>Prints resolutions one after another, and keeps count of how they ended.</summary>
internal sealed class ResultPrinter(Terminal terminal, Advice advice, bool isJson, bool isShort, Subject subject) : IDisposable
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
            PrintText(resolution);
        }

        var complaint = ExitCodes.Of(resolution) == ExitCode.Yes ? Remark(resolution) : Complaint(name, resolution);
        if (complaint is not null)
        {
            terminal.Complain(complaint);
        }
    }

    public void Dispose() => _lines.Dispose();

    private string? Remark(Resolution resolution) =>
        !isJson && resolution.Records is [DnsSrvRecord { Target: "." } or DnsMxRecord { Exchange: "." }]
            ? $"{resolution.Name}: The target \".\" says that there is no such service."
            : null;

    // JSON holds the reason itself, so beside it only a slip of the user's is worth a line.
    private string? Complaint(GivenName name, Resolution resolution)
    {
        if (Advice.OnMistake(name) is { } mistake)
        {
            return mistake;
        }

        var hint = subject == Subject.Records ? Advice.OnAddress(name) : "";
        hint += advice.OnSlip(name);
        if (isJson && hint == "")
        {
            return null;
        }

        var isNoAddress = subject == Subject.Name && resolution.Status == ResolutionStatus.InvalidName;
        var next = hint == "" && !isNoAddress ? advice.ToExplain(resolution.Name) : hint;
        return $"{resolution.Name}: {resolution.Reason}.{next}";
    }

    private void PrintText(Resolution resolution)
    {
        foreach (var record in resolution.Records)
        {
            terminal.Write(Encoding.UTF8.GetBytes($"{(isShort ? record.Data : record)}\n"));
        }

        var name = Escaping.Escape(resolution.CanonicalName ?? "");
        foreach (var address in resolution.Addresses)
        {
            var brief = subject == Subject.Name ? name : $"{address}";
            terminal.Write(Encoding.UTF8.GetBytes(isShort ? $"{brief}\n" : $"{address,-15} {name}\n"));
        }
    }

    private void PrintJson(Resolution resolution)
    {
        _lines.Start().Resolution(resolution, subject);
        terminal.Write(_lines.End());
    }
}
