using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>A place that knows host names. It may resume its caller on a thread of its own.</summary>
internal interface ISource
{
    InlineTask<Answer> LookUpAsync(Request request, LookupContext context);
}
