namespace Hostwalk;

/// <summary>How a look-up ended.</summary>
public enum ResolutionStatus
{
    /// <summary>The name was resolved.</summary>
    Found,

    /// <summary>No source knows the name (<c>EAI_NONAME</c>).</summary>
    NotFound,

    /// <summary>The name exists but has no address of the family asked for (<c>EAI_NODATA</c>).</summary>
    NoData,

    /// <summary>The name servers failed or were silent; a later try may succeed (<c>EAI_AGAIN</c>).</summary>
    TryAgain,

    /// <summary>
    /// Something other than the name is at fault, such as a missing NSS module (<c>EAI_FAIL</c>, <c>EAI_SYSTEM</c>).
    /// </summary>
    Failed,

    /// <summary>The text is not a name that the profile's resolver would ask a name server for.</summary>
    InvalidName,
}
