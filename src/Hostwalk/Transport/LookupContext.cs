namespace Hostwalk.Transport;

/// <summary>Who follows a look-up, and what can stop it.</summary>
/// <param name="Trace">Collects the steps; null if no one wants them.</param>
/// <param name="Listener">Hears of addresses that are known before the look-up has ended.</param>
/// <param name="Cancellation">Stops it.</param>
internal readonly record struct LookupContext(Trace? Trace, IEarlyListener? Listener, CancellationToken Cancellation);

internal interface IEarlyListener
{
    /// <summary>
    /// One family has these addresses, and the other is slow. It is called under the driver's lock, so it must not block.
    /// </summary>
    void OnEarlyAddresses(IPAddress[] addresses);
}
