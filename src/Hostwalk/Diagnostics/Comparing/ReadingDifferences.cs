using Hostwalk.Configuration;
using Hostwalk.Profiles;

namespace Hostwalk.Diagnostics.Comparing;

/// <summary>Why two profiles read a setting differently. Where no rule is sure to be the cause, it gives both readings.</summary>
internal sealed class ReadingDifferences(Side glibc, Side other)
{
    public string[] InSearchList()
    {
        var ours = glibc.Conf.Search;
        var theirs = other.Conf.Search;
        var topic = ours.Origin == theirs.Origin ? WithinSearchLine(ours, theirs) : BetweenSearchLines(ours, theirs);
        return Told(topic, "the search list", ours.ToSetting().Value, theirs.ToSetting().Value);
    }

    public string[] InNumber(string option, Func<ResolvConf, Sourced<int>> number)
    {
        var ours = number(glibc.Conf);
        var theirs = number(other.Conf);
        var isPassedOver = glibc.Conf.Decisive(option) is { } last && other.Conf.HasPassedOver(last);
        var topic = isPassedOver ? Topic.RepeatedOptions : BetweenLines(ours.Origin, theirs.Origin);
        return Told(topic, option, $"{ours.Value}", $"{theirs.Value}");
    }

    public string[] InFlag(ResolverFlags flag)
    {
        var ours = glibc.Conf.SettingOf(flag);
        var theirs = other.Conf.SettingOf(flag);
        if ((ours is null) == (theirs is null))
        {
            return [];
        }

        var isKnown = Array.Exists(other.Profile.Dialect.Options.Flags, option => option.Flag == flag);
        if (isKnown && BetweenLines(ours?.Origin, theirs?.Origin) is { } topic)
        {
            return other.Rule(topic);
        }

        return ours is null
            ? [$"{other.Reader} obeys the option {theirs!.Value} at {theirs.Origin}, and glibc does not"]
            : [$"{other.Reader} ignores the option {ours.Value} at {ours.Origin}"];
    }

    public string[] InServers()
    {
        var ours = glibc.Conf.Servers;
        var theirs = other.Conf.Servers;
        var onlyOurs = ours.Except(theirs).FirstOrDefault(server => server.Origin.Kind == OriginKind.File)?.Origin;
        var onlyTheirs = theirs.Except(ours).FirstOrDefault(server => server.Origin.Kind == OriginKind.File)?.Origin;
        var topic = BetweenLines(onlyOurs, onlyTheirs);
        if (
            topic is null
            && Array.Exists(glibc.Snapshot.Findings, flaw => flaw.Code == FindingCodes.LineEnds && IsMisread(flaw, onlyTheirs))
        )
        {
            topic = Topic.CarriageReturns;
        }

        return Told(topic, "the name servers", string.Join(' ', ours.AsEnumerable()), string.Join(' ', theirs.AsEnumerable()));
    }

    public string[] InSources()
    {
        var ours = glibc.Snapshot.Sources;
        var theirs = other.Snapshot.Sources;
        var isSameLine =
            ours.Origin == theirs.Origin && !Array.Exists(glibc.Snapshot.Findings, flaw => IsMisread(flaw, ours.Origin));
        var topic = isSameLine || other.Profile.Dialect.ReadSources is null ? Topic.Sources : (Topic?)null;
        return Told(topic, "the sources", ours.ToSetting().Value, theirs.ToSetting().Value);
    }

    private static bool IsMisread(Finding flaw, Origin? place) =>
        flaw is { IsRepair: true, Severity: FindingSeverity.Warning } && flaw.Place == place;

    private static bool Has(Side side, string code, Origin? place) =>
        Array.Exists(side.Snapshot.Findings, flaw => flaw.Code == code && flaw.Place == place);

    private string[] Told(Topic? topic, string setting, string ours, string theirs) =>
        topic is { } known && other.Rule(known) is [_] rule
            ? rule
            : [$"{other.Reader} reads {setting} as \"{theirs}\", and glibc as \"{ours}\""];

    private Topic? WithinSearchLine(SearchList ours, SearchList theirs)
    {
        if (other.Profile.Rule(Topic.Parents) is not null && theirs.IsLocalDomain && theirs.Domains.Length > ours.Domains.Length)
        {
            return Topic.Parents;
        }

        if (ours.IsLocalDomain && theirs.Domains.Length > ours.Domains.Length)
        {
            return Topic.DomainList;
        }

        if (Array.Exists(ours.Domains, domain => domain.Contains('\r')))
        {
            return Topic.CarriageReturns;
        }

        return ours.Domains.Where(domain => domain != "").SequenceEqual(theirs.Domains) ? Topic.RootSuffix : null;
    }

    private Topic? BetweenSearchLines(SearchList ours, SearchList theirs)
    {
        if (BetweenLines(ours.Origin, theirs.Origin) is { } topic)
        {
            return topic;
        }

        if (ours.Origin.Kind == OriginKind.HostName)
        {
            return theirs.Domains is [] ? Topic.HostNameDomain : null;
        }

        return theirs.Domains is [] && Has(glibc, FindingCodes.EmptyLine, theirs.Origin) ? Topic.BareSearch : null;
    }

    /// <summary>Why a place counts for one of them alone.</summary>
    private Topic? BetweenLines(Origin? ours, Origin? theirs)
    {
        if (ours == theirs)
        {
            return null;
        }

        if (ours?.Kind == OriginKind.Variable)
        {
            return Topic.Variables;
        }

        if (Has(other, FindingCodes.LineTooLong, ours))
        {
            return Topic.LongLines;
        }

        return other.Profile.Dialect.AllowsIndent && Has(glibc, FindingCodes.IndentedLine, theirs) ? Topic.Indents : null;
    }
}
