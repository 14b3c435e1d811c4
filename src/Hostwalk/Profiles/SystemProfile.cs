namespace Hostwalk.Profiles;

/// <summary>
/// Off Linux no file describes the resolver, so the operating system answers, and names of a VPN or mDNS keep working.
/// </summary>
internal sealed class SystemProfile : GlibcProfile
{
    public override string Name => "system";

    public override bool Delegates => true;
}
