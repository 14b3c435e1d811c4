using Hostwalk.Configuration;
using Hostwalk.Platform;
using Hostwalk.Profiles;

namespace Hostwalk.Sources;

/// <summary>Which answer stands once another source has spoken.</summary>
internal static class Succession
{
    /// <summary>
    /// As a rule the later one, though it may be kept only as long as the earlier one would still make way for it.
    /// </summary>
    public static Answer Next(Answer? earlier, Answer later, SourceAction action, Profile profile)
    {
        if (action == SourceAction.Merge && later.Status == SourceStatus.Success)
        {
            return Answer.Unavailable(later.Source, "nsswitch.conf asks to merge, which hosts do not allow", later.Lifetime) with
            {
                IsFinal = true,
            };
        }

        if (
            earlier is null
            || (earlier.Lifetime >= later.Lifetime && earlier is { Source: SourceRule.Files } && !later.WasSkipped)
        )
        {
            return later;
        }

        var isMiss = later.Status != SourceStatus.Success && !later.IsFinal;
        var answer =
            isMiss
            && earlier.Status != SourceStatus.Success
            && (later.WasSkipped || (profile.KeepsDnsError && earlier.Source == SourceRule.Dns))
                ? earlier
                : later;

        // "No such name" from a last source would hide what the name servers said, or that the text is no name at all.
        var isHidden =
            isMiss && answer == later && (earlier.Source == SourceRule.Dns || earlier.IsOutage) && earlier.Reason is not null;
        return answer with
        {
            Lifetime = Clocks.Min(earlier.Lifetime, later.Lifetime),
            IsOutage = earlier.IsOutage || later.IsOutage,
            Reason = isHidden ? $"{earlier.Reason}; {later.Reason}" : answer.Reason,
            Result =
                isMiss && (earlier.Result, answer.Result) is (ResolutionStatus.InvalidName, ResolutionStatus.NotFound)
                    ? earlier.Result
                    : answer.Result,
        };
    }
}
