using Hostwalk.Configuration;
using Hostwalk.Profiles.Go;
using Hostwalk.Protocol;

namespace Hostwalk.Profiles;

/// <summary>What a source's failure to name an address reads as.</summary>
/// <param name="Result">What the caller is told.</param>
/// <param name="Status">What nsswitch.conf acts on.</param>
/// <param name="IsFinal">Whether no further source is asked.</param>
internal readonly record struct Verdict(ResolutionStatus Result, SourceStatus Status, bool IsFinal = false)
{
    public static Verdict NotFound => new(ResolutionStatus.NotFound, SourceStatus.NotFound);

    public static Verdict FinalError => new(ResolutionStatus.TryAgain, SourceStatus.Unavailable, IsFinal: true);
}

/// <summary>The hosts line that speaks for an address.</summary>
/// <param name="Line">The line.</param>
/// <param name="Name">The name that it gives; null if the resolver objects to its names, which ends the look-up.</param>
internal readonly record struct HostsName(HostsLine Line, string? Name);

/// <summary>How one resolver finds the name of an address.</summary>
internal abstract class ReverseRules
{
    /// <summary>Whether it says "not found" without consulting anything.</summary>
    public virtual bool Dismisses(IPAddress address) => false;

    /// <summary>The name to ask a server for; null if that is an error.</summary>
    public virtual string? QuestionFor(IPAddress address) => address.ToReverseName();

    /// <param name="hosts">The file.</param>
    /// <param name="address">With its zone.</param>
    /// <param name="addressOf">A line's address, with its zone; null if that is unknown.</param>
    public abstract HostsName? FindIn(HostsTable hosts, IPAddress address, Func<HostsLine, IPAddress?> addressOf);

    public abstract Verdict Conclude(Miss miss);
}

/// <summary><c>getnameinfo</c> of glibc.</summary>
internal sealed class GlibcReverse : ReverseRules
{
    public override bool Dismisses(IPAddress address) => address.ToBits() == default;

    // The IPv4-compatible form, ::a.b.c.d, goes under in-addr.arpa too.
    public override string? QuestionFor(IPAddress address) =>
        (address.ToBits() is (0, > 1 and <= uint.MaxValue) ? address.MapToIPv4() : address).ToReverseName();

    public override HostsName? FindIn(HostsTable hosts, IPAddress address, Func<HostsLine, IPAddress?> addressOf)
    {
        var loopback = address.Equals(IPAddress.Loopback) ? hosts.Find(IPAddress.IPv6Loopback) : [];
        var line = hosts.Find(address).Take(1).Concat(loopback.Take(1)).MinBy(line => line.Offset);
        return line is null ? null : new(line, line.Names.FirstOrDefault(""));
    }

    // Unlike in a forward look-up, a server's failure is NOTFOUND to nsswitch.conf.
    public override Verdict Conclude(Miss miss) =>
        miss.Outcome switch
        {
            QueryOutcome.DeadEnd => new(ResolutionStatus.NotFound, SourceStatus.TryAgain),
            QueryOutcome.Malformed or QueryOutcome.BadName => new(ResolutionStatus.NotFound, SourceStatus.Unavailable),
            QueryOutcome.NoSocket => new(ResolutionStatus.Failed, SourceStatus.NotFound),
            _ when miss.WasAccepted && miss.Outcome != QueryOutcome.ServerFailure => Verdict.NotFound,
            _ => new(ResolutionStatus.TryAgain, SourceStatus.NotFound),
        };
}

/// <summary><c>getnameinfo</c> of musl, for which every failure is "not found".</summary>
internal sealed class MuslReverse : ReverseRules
{
    public override HostsName? FindIn(HostsTable hosts, IPAddress address, Func<HostsLine, IPAddress?> addressOf)
    {
        var line = hosts.Find(address).FirstOrDefault(line => addressOf(line)?.Scope() == address.Scope());
        return line is { Names: [var name, ..] } ? new(line, name) : null;
    }

    public override Verdict Conclude(Miss miss) => Verdict.NotFound;
}

/// <summary><c>LookupAddr</c> of Go, of whose names the first counts.</summary>
internal sealed class GoReverse : ReverseRules
{
    public override string? QuestionFor(IPAddress address) => address.ToString().Contains('%') ? null : address.ToReverseName();

    public override HostsName? FindIn(HostsTable hosts, IPAddress address, Func<HostsLine, IPAddress?> addressOf)
    {
        var names =
            from line in hosts.Find(address)
            where addressOf(line)?.ToString() == address.ToString()
            from name in line.Names
            select (HostsName?)new(line, GoProfile.IsDomainName(name) ? NameSyntax.WithoutFinalDot(name) : null);
        return names.FirstOrDefault(entry => entry?.Name is not null) ?? names.FirstOrDefault();
    }

    public override Verdict Conclude(Miss miss) =>
        miss.Outcome is QueryOutcome.NoSuchName or QueryOutcome.NoData or QueryOutcome.DeadEnd
            ? Verdict.NotFound
            : Verdict.FinalError;
}
