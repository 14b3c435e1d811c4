namespace Hostwalk;

/// <summary>The resolver whose rules a <see cref="HostResolver"/> follows.</summary>
public enum ResolverProfile
{
    /// <summary>glibc or musl, whichever the system has. Off Linux, the operating system's resolver answers.</summary>
    Auto,

    /// <summary><c>getaddrinfo</c> of glibc 2.36 to 2.41.</summary>
    Glibc,

    /// <summary><c>getaddrinfo</c> of musl 1.2.5, as on Alpine.</summary>
    Musl,

    /// <summary>The built-in resolver of Go 1.24.</summary>
    Go,

    /// <summary>hostname(7) as ISC BIND and NetBSD print it.</summary>
    Rfc1535,

    /// <summary>hostname(7) as FreeBSD and the Linux man-pages print it: the 4.3BSD walk through parent domains.</summary>
    Classic,


    /// <summary><c>getaddrinfo</c> of FreeBSD 14.</summary>
    FreeBsd,

    /// <summary><c>getaddrinfo</c> of NetBSD, as it stood in 2022 on the way to NetBSD 10.</summary>
    NetBsd,
}
