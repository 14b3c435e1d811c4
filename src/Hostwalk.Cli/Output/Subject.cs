namespace Hostwalk.Cli.Output;

/// <summary>What a look-up is for, which decides how its answer is shown.</summary>
internal enum Subject
{
    Addresses,
    Name,
    Records,
}
