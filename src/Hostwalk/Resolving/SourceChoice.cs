using Hostwalk.Configuration;
using Hostwalk.Profiles;
using Hostwalk.Protocol;

namespace Hostwalk.Resolving;

/// <summary>
/// The sources for each name. systemd-resolved, Windows and macOS know routes of their own, such as a VPN's, so they keep every
/// name that no option is about.
/// </summary>
internal sealed class SourceChoice
{
    private readonly Snapshot _snapshot;
    private readonly Profile _profile;

    public SourceChoice(Snapshot snapshot, Profile profile, ResolverOptions options)
    {
        _snapshot = snapshot;
        _profile = profile;
        string[] before = profile.Delegates && OptionEffects.NeedsFilesFirst(options) ? [SourceRule.Files] : [];
        Usual = profile.Delegates ? SourceList.Of(Origin.Default, [.. before, SystemSource.Name]) : snapshot.Sources;
    }

    /// <summary>The sources of a name that no option is about.</summary>
    public SourceList Usual { get; }

    private SourceList WithoutSystemResolver => field ??= OptionEffects.ForOwnNames(_snapshot.Sources);

    // Any other module may ask the network, as mDNS does.
    private SourceList OfRoutedNames =>
        field ??= WithoutSystemResolver with
        {
            Rules = Array.FindAll(WithoutSystemResolver.Rules, rule =>
                rule.Name is SourceRule.Files or SourceRule.Dns or SourceRule.OwnNames
            ),
        };

    public SourceList For(Request request)
    {
        if (_snapshot is { DomainServers: [], ReplacedHosts: null })
        {
            return Usual;
        }

        var name = request.Address is { } address ? _profile.Reverse.QuestionFor(address) ?? "" : request.Name;
        if (_snapshot.DomainOf(name) is not null && name.Contains('.'))
        {
            return OfRoutedNames;
        }

        return IsSearchedUnderRoute(name) || IsInReplacedHosts(request) ? WithoutSystemResolver : Usual;
    }

    // A system resolver adds its suffixes to a name without a dot.
    private bool IsSearchedUnderRoute(string name) =>
        !name.Contains('.')
        && Array.Exists([name, .. _snapshot.Dns.Search.Domains], domain => _snapshot.DomainOf(domain) is not null);

    private bool IsInReplacedHosts(Request request) =>
        _snapshot.ReplacedHosts is { } hosts
        && (request.Address is { } address ? hosts.Find(address).Any() : hosts.Find(request.Name) is [_, ..]);
}
