using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>Which answer stands once another source has spoken.</summary>
internal static class SourceResult
{
    /// <summary>As a rule the later one, though it also rests on what made the earlier one give way.</summary>
    public static Answer Combine(Answer? earlier, Answer later, SourceAction action, Request request, Profile profile)
    {
        if (action == SourceAction.Merge && later.Status == SourceStatus.Success)
        {
            const string Reason = "nsswitch.conf asks to merge, which hosts do not allow";
            return Answer.Unavailable(later.Source, Reason, ResolutionStatus.NotFound, later.Cacheability) with
            {
                IsFinal = true,
            };
        }

        // glibc steps over an absent module, except in the main loop of getaddrinfo, which plain IPv4 does not take.
        var isSteppedOver = later.IsAbsent && (request.Kind == RequestKind.Name || request.Family == AddressFamily.InterNetwork);
        var isSilent = later.WasSkipped || isSteppedOver;
        if (earlier is null || (earlier is { Source: SourceRule.Files, Cacheability: (Basis.None, null, null) } && !isSilent))
        {
            return later;
        }

        var cacheability = earlier.Cacheability.And(later.Cacheability);
        if (later.Status == SourceStatus.Success || later.IsFinal)
        {
            return later with { Cacheability = cacheability };
        }

        var keepsEarlier = isSilent || (profile.KeepsDnsError && earlier.Source == SourceRule.Dns);
        if (keepsEarlier && earlier.Status != SourceStatus.Success)
        {
            return earlier with { Cacheability = cacheability };
        }

        // "No such name" from a last source would hide what the name servers said, or that the text is no name at all.
        var hidesReason =
            (earlier.Source == SourceRule.Dns || earlier.Cacheability.Has(Basis.Failure)) && earlier.Reason is not null;
        var hidesResult = earlier.Result == ResolutionStatus.InvalidName && later.Result == ResolutionStatus.NotFound;
        return later with
        {
            Cacheability = cacheability,
            Denied = [.. earlier.Denied, .. later.Denied],
            Reason = hidesReason ? $"{earlier.Reason}; {later.Reason}" : later.Reason,
            Result = hidesResult ? earlier.Result : later.Result,
        };
    }
}
