using Hostwalk.Configuration;
using Hostwalk.Protocol;

namespace Hostwalk.Diagnostics.Probing;

/// <summary>What a probe is to find out.</summary>
internal enum Purpose
{
    /// <summary>The same question again, as the control for the next three, and to hear replies that do not count.</summary>
    Again,
    OverTcp,
    OverUdp,
    WithoutEdns,

    /// <summary>Whether a server that is silent about one name answers at all.</summary>
    Alive,
    Reason,
    OtherServer,
    OtherFamily,
    Wildcard,

    /// <summary>What a server behind a stub says.</summary>
    Upstream,
}

/// <summary>One question to one configured server, asked only for a diagnosis.</summary>
internal sealed record Probe(Purpose Purpose, ListedServer Server, Question Question, DnsProtocol Protocol)
{
    /// <summary>Whether its socket is left unconnected, to hear any sender. It then hears of no closed port.</summary>
    public bool HearsAll { get; init; }

    /// <summary>Whether it matters what the reply says, so that a truncated one is fetched over TCP.</summary>
    public bool WantsContent => Purpose >= Purpose.Reason;

    /// <summary>
    /// How often it is sent before its silence counts. The control gets most, since that is what a path is blamed on: if half of
    /// all flows are lost, it stays silent once in 256 times.
    /// </summary>
    public int Tries => Purpose == Purpose.Again ? 8 : 3;

    public string Aim =>
        Purpose switch
        {
            Purpose.Again => "once more",
            Purpose.OverTcp => "over TCP",
            Purpose.OverUdp => "over UDP",
            Purpose.WithoutEdns => "without EDNS",
            Purpose.Alive => "for any sign of life",
            Purpose.Reason => "with EDNS, to get an extended error",
            Purpose.OtherServer => "at the other servers",
            Purpose.OtherFamily => "in the other family",
            Purpose.Upstream => "behind the stub",
            _ => "for a wildcard",
        };
}

/// <summary>A reply that no resolver would count.</summary>
/// <param name="Sender">Where it came from, if not from where the query went.</param>
/// <param name="HasOtherId">Whether its ID is not the query's.</param>
/// <param name="HasOtherQuestion">Whether it repeats another question, or none.</param>
internal sealed record Stray(IPEndPoint? Sender, bool HasOtherId, bool HasOtherQuestion);

/// <summary>What came of a probe.</summary>
/// <param name="Probe">The probe.</param>
/// <param name="Steps">One, or two if it went on over TCP.</param>
/// <param name="Stray">The first reply that did not count, if any.</param>
internal sealed record ProbeResult(Probe Probe, QueryStep[] Steps, Stray? Stray);
