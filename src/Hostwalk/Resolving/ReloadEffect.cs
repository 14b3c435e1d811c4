using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>Decides whether a change of the files makes an old answer unfit to be served as stale.</summary>
internal static class ReloadEffect
{
    /// <summary>
    /// False if the new settings would put the same questions to the same servers, up to the one that had the answer. A new hosts
    /// line needs no check: it answers before any stale entry could.
    /// </summary>
    public static bool BearsOn(Request request, Resolution resolution, Lookup before, Lookup after)
    {
        var hasOtherSources = before.Snapshot.Sources.ToSetting().Value != after.Snapshot.Sources.ToSetting().Value;
        if (!Lookup.IsRemote(resolution.Source) || hasOtherSources || !request.TryToAscii(out var ascii, out _))
        {
            return true;
        }

        var answered = resolution.Data.Aliases is [var first, ..] ? first : resolution.CanonicalName;
        return !Questions(ascii, answered, before).SequenceEqual(Questions(ascii, answered, after));
    }

    private static IEnumerable<string> Questions(Request request, string? answered, Lookup lookup)
    {
        foreach (var candidate in Walk.Start(lookup.Dns.OrderFor(request)).Remaining(_ => SearchAction.Next))
        {
            var name = NameSyntax.WithoutFinalDot(candidate.Name);
            var group = lookup.Snapshot.GroupFor(name);
            yield return $"{name} {group.Has(ResolverFlags.NoAaaa)} {string.Join(' ', group.Servers.AsEnumerable())}";
            if (name.Equals(answered, StringComparison.OrdinalIgnoreCase))
            {
                break;
            }
        }
    }
}
