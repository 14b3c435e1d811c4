namespace Hostwalk;

/// <summary>The status of a source, as the <c>[STATUS=action]</c> rules of nsswitch.conf name it.</summary>
public enum SourceStatus
{
    /// <summary>SUCCESS: the source has an answer.</summary>
    Success,

    /// <summary>NOTFOUND: the source works, and does not know the name.</summary>
    NotFound,

    /// <summary>UNAVAIL: the source is missing or out of reach.</summary>
    Unavailable,

    /// <summary>TRYAGAIN: the source is busy.</summary>
    TryAgain,
}

/// <summary>What follows a <see cref="SourceStatus"/>.</summary>
public enum SourceAction
{
    /// <summary>The next source is asked.</summary>
    Continue,

    /// <summary>The look-up ends.</summary>
    Return,

    /// <summary>Results would be merged, which glibc does not support for hosts: the look-up fails.</summary>
    Merge,
}
