using System.Collections.Concurrent;
using System.Reflection;
using Hostwalk.Host;
using Xunit.v3;

namespace Hostwalk.Testing;

/// <summary>What a test throws on purpose, to see that the resolver survives it.</summary>
internal sealed class PlantedException(string message) : IOException(message);

/// <summary>
/// Fails every test during which the resolver caught an exception to keep the process alive. Tests run side by side, so the
/// message's stack trace says which one was at fault.
/// </summary>
[AttributeUsage(AttributeTargets.Assembly)]
public sealed class FailOnCaughtExceptionAttribute : BeforeAfterTestAttribute
{
    private static readonly ConcurrentDictionary<IXunitTest, Exception?> Running = [];

    static FailOnCaughtExceptionAttribute() => ExceptionGuard.Caught += OnCaught;

    public override void Before(MethodInfo methodUnderTest, IXunitTest test) => Running[test] = null;

    public override void After(MethodInfo methodUnderTest, IXunitTest test)
    {
        Running.TryRemove(test, out var caught);
        Assert.True(caught is null, $"The resolver caught an exception during this test: {caught}");
    }

    private static void OnCaught(Exception exception)
    {
        if (exception.GetBaseException() is PlantedException)
        {
            return;
        }

        foreach (var test in Running.Keys)
        {
            Running.TryUpdate(test, exception, null);
        }
    }
}
