using System.Diagnostics.Tracing;

namespace Hostwalk.Host;

/// <summary>
/// The events that dotnet-trace and an <see cref="EventListener"/> can see. It is made when the first is written.
/// </summary>
[EventSource(Name = "Hostwalk")]
internal sealed class HostwalkEventSource : EventSource
{
    private HostwalkEventSource() { }

    public static HostwalkEventSource Log { get; } = new();

    [Event(1, Level = EventLevel.Error, Message = "An exception was caught to keep the process alive: {0}")]
    public void ExceptionCaught(string exception) => WriteEvent(1, exception);
}
