using Hostwalk.Platform;
using Hostwalk.Transport;

namespace Hostwalk.Sources;

/// <summary>A place that knows host names. It may resume its caller on a thread of its own.</summary>
internal interface ISource
{
    Job<Answer> LookUpAsync(Request request, LookupContext context);
}
