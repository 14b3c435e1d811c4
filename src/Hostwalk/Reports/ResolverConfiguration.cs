namespace Hostwalk;

/// <summary>The settings of a resolver at one moment. A reload makes a new instance.</summary>
public sealed class ResolverConfiguration
{
    private readonly Func<IEnumerable<Setting>> _settings;

    internal ResolverConfiguration(string profile, Func<IEnumerable<Setting>> settings, IReadOnlyList<Finding> findings)
    {
        Profile = profile;
        _settings = settings;
        Findings = findings;
    }

    /// <summary>
    /// The profile in force: <c>glibc</c>, <c>musl</c>, <c>go</c>, <c>freebsd</c>, <c>netbsd</c>, <c>rfc1535</c>, <c>classic</c>,
    /// or <c>system</c> off Linux.
    /// </summary>
    public string Profile { get; }

    /// <summary>Each setting with its origin.</summary>
    public IReadOnlyList<Setting> Settings => field ??= [.. _settings()];

    /// <summary>What was repaired or ignored while reading. <see cref="HostResolver.Check"/> looks further.</summary>
    public IReadOnlyList<Finding> Findings { get; }
}
