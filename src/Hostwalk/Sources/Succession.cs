using Hostwalk.Configuration;
using Hostwalk.Profiles;

namespace Hostwalk.Sources;

/// <summary>Which answer stands once another source has spoken.</summary>
internal static class Succession
{
    /// <summary>As a rule the later one, though it also rests on what made the earlier one give way.</summary>
    public static Answer Next(Answer? earlier, Answer later, SourceAction action, Profile profile)
    {
        if (action == SourceAction.Merge && later.Status == SourceStatus.Success)
        {
            const string Reason = "nsswitch.conf asks to merge, which hosts do not allow";
            return Answer.Unavailable(later.Source, Reason, ResolutionStatus.NotFound, later.Grounds) with { IsFinal = true };
        }

        if (earlier is null || (earlier is { Source: SourceRule.Files, Grounds: (Basis.None, null, null) } && !later.WasSkipped))
        {
            return later;
        }

        var grounds = earlier.Grounds.And(later.Grounds);
        if (later.Status == SourceStatus.Success || later.IsFinal)
        {
            return later with { Grounds = grounds };
        }

        var keepsEarlier = later.WasSkipped || (profile.KeepsDnsError && earlier.Source == SourceRule.Dns);
        if (keepsEarlier && earlier.Status != SourceStatus.Success)
        {
            return earlier with { Grounds = grounds };
        }

        // "No such name" from a last source would hide what the name servers said, or that the text is no name at all.
        var hidesReason = (earlier.Source == SourceRule.Dns || earlier.Grounds.Has(Basis.Failure)) && earlier.Reason is not null;
        var hidesResult = earlier.Result == ResolutionStatus.InvalidName && later.Result == ResolutionStatus.NotFound;
        return later with
        {
            Grounds = grounds,
            Denied = [.. earlier.Denied, .. later.Denied],
            Reason = hidesReason ? $"{earlier.Reason}; {later.Reason}" : later.Reason,
            Result = hidesResult ? earlier.Result : later.Result,
        };
    }
}
