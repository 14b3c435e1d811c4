using Hostwalk.Host;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>Drops the addresses that may not leave the resolver. Every way to a caller or a socket passes it.</summary>
/// <param name="allows">Given the name as asked and an address; null allows all. If it throws, the address is barred.</param>
/// <param name="onBarred">Told of each address that is barred.</param>
internal sealed class AddressFilter(Func<string, IPAddress, bool>? allows, Action<string, IPAddress>? onBarred = null)
{
    public static SocketException Error(string name, IPAddress barred) =>
        new((int)SocketError.AccessDenied, $"Could not resolve {Escaping.Escape(name)}: {Refusal(barred)}.");

    /// <summary>The allowed addresses, in order.</summary>
    public IPAddress[] Apply(string name, IPAddress[] addresses) =>
        allows is null ? addresses : Array.FindAll(addresses, address => Allows(name, address));

    /// <summary>The same, for a caller who needs at least one.</summary>
    /// <exception cref="SocketException">There are addresses, and all are barred.</exception>
    public IPAddress[] Require(string name, IPAddress[] addresses)
    {
        var allowed = Apply(name, addresses);
        if (allowed is [] && addresses is [var barred, ..])
        {
            throw Error(name, barred);
        }

        return allowed;
    }

    /// <summary>The answer without its barred addresses and address records, or a refusal if it had nothing else.</summary>
    public Answer Apply(string name, Answer answer, Trace? trace) => allows is null ? answer : WithoutBarred(name, answer, trace);

    private static string Refusal(IPAddress address) => $"its address {address} is barred by the option AllowAddress";

    private static IEnumerable<IPAddress> AddressesIn(DnsRecord record) =>
        record switch
        {
            DnsAddressRecord host => [host.Address],
            DnsSvcbRecord binding => binding.AddressHints,
            _ => [],
        };

    private Answer WithoutBarred(string name, Answer answer, Trace? trace)
    {
        var addresses = Apply(name, answer.Addresses);
        var records = Array.FindAll(answer.Records, record => AddressesIn(record).All(address => Allows(name, address)));
        var barred = answer.Addresses.Except(addresses).Concat(answer.Records.Except(records).SelectMany(AddressesIn)).ToArray();
        if (barred is [])
        {
            return answer;
        }

        trace?.Add(new StopStep($"AllowAddress bars {string.Join(' ', barred.AsEnumerable())}", null) { Barred = barred });
        return addresses is [] && records is []
            ? Answer.Missing(answer.Source, Refusal(barred[0]), ResolutionStatus.NoData, answer.Cacheability)
            : answer with { Addresses = addresses, Records = records };
    }

    private bool Allows(string name, IPAddress address)
    {
        // A policy that compares names must not be escaped by a capital letter, a Unicode form or a final dot.
        var spelling = AsciiCase.ToLower(NameSyntax.WithoutFinalDot(Idna.TryToAscii(name, out var ascii, out _) ? ascii : name));
        var isAllowed = false;
        ExceptionGuard.Run(() => isAllowed = allows!(spelling, address.Unmapped()));
        if (!isAllowed)
        {
            onBarred?.Invoke(name, address);
        }

        return isAllowed;
    }
}
