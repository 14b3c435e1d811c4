using Hostwalk.Protocol;

namespace Hostwalk.Transport;

/// <summary>How a profile deals with name servers, under the settings of one group.</summary>
/// <param name="NewStrategy">Makes the strategy of an exchange.</param>
/// <param name="Replies">How it reads replies.</param>
/// <param name="EdnsSize">The reply size to offer; zero for no EDNS.</param>
internal sealed record ServerRules(Func<Strategy> NewStrategy, ReplyRules Replies, ushort EdnsSize);
