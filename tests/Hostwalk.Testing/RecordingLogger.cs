using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace Hostwalk.Testing;

/// <summary>Keeps each message, after its level.</summary>
internal sealed class RecordingLogger : ILoggerProvider, ILogger
{
    public ConcurrentQueue<string> Lines { get; } = new();

    public bool IsBroken { get; set; }

    public ILogger CreateLogger(string categoryName) => this;

    public IDisposable BeginScope<TState>(TState state) => null;

    public bool IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception exception,
        Func<TState, Exception, string> formatter
    )
    {
        Lines.Enqueue($"{logLevel} {formatter(state, exception)}");
        if (IsBroken)
        {
            throw new PlantedException("The disk is full.");
        }
    }

    public void Dispose() { }
}
