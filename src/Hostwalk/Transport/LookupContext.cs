namespace Hostwalk.Transport;

/// <summary>Who follows a look-up, and what can stop it.</summary>
/// <param name="Trace">Collects the steps; null if no one wants them.</param>
/// <param name="Listener">Hears of addresses that are known before the look-up has ended.</param>
/// <param name="Cancellation">Stops it.</param>
internal readonly record struct LookupContext(Trace? Trace, ILookupListener? Listener, CancellationToken Cancellation);

/// <summary>Hears how a look-up is going. It is called under the driver's lock, so it must not block.</summary>
internal interface ILookupListener
{
    /// <summary>One family has these addresses, and the other is slow.</summary>
    void OnEarlyAddresses(IPAddress[] addresses);

    /// <summary>A query's resend was refused, so it waits for longer than a new look-up of the name may have to.</summary>
    void OnStalled();
}
