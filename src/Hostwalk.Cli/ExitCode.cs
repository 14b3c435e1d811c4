namespace Hostwalk.Cli;

/// <summary>With several names, the highest counts.</summary>
internal enum ExitCode
{
    Yes = 0,
    BadInput = 1,
    No = 2,
    TemporaryFailure = 3,
    Interrupted = 130,
}

internal static class ExitCodes
{
    public static ExitCode Of(Resolution resolution)
    {
        if (resolution.Addresses.Count + resolution.Records.Count > 0)
        {
            return ExitCode.Yes;
        }

        return resolution.Status is ResolutionStatus.TryAgain or ResolutionStatus.Failed
            ? ExitCode.TemporaryFailure
            : ExitCode.No;
    }

    public static ExitCode Max(ExitCode left, ExitCode right) => left > right ? left : right;
}

/// <summary>Wrong usage, or an input that cannot be read. The message is for the user.</summary>
internal sealed class InputException(string message) : Exception(message);
