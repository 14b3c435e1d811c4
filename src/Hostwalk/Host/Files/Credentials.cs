namespace Hostwalk.Host;

/// <summary>Whom the kernel takes a process for when it opens a file.</summary>
/// <param name="User">Its user.</param>
/// <param name="Groups">All its groups.</param>
/// <param name="Overrides">Whether its capabilities let it read a file, whatever the file's rights.</param>
internal sealed record Credentials(uint User, uint[] Groups, Predicate<FileRights> Overrides)
{
    private const int Read = 4;
    private const int Search = 1;

    public bool MayRead(FileRights file) => May(Read, file) || Overrides(file);

    public bool MayEnter(FileRights folder) => May(Search, folder) || Overrides(folder);

    // acl(5): the first class that the process belongs to decides, even if a later one would allow more.
    private bool May(int bit, FileRights file)
    {
        Grant[] Matching(Predicate<Grant> matches) => Array.FindAll(file.Grants, matches);
        bool Allow(Grant[] grants) => Array.Exists(grants, grant => (grant.Bits & bit) != 0);

        if (User == file.Owner)
        {
            return Allow(Matching(grant => grant.Kind == Grantee.Owner));
        }

        var byUser = Matching(grant => grant.Kind == Grantee.User && grant.Id == User);
        var own = byUser is [] ? Matching(grant => IsInGroupOf(grant, file)) : byUser;
        if (own is [])
        {
            return Allow(Matching(grant => grant.Kind == Grantee.Other));
        }

        var mask = Matching(grant => grant.Kind == Grantee.Mask);
        return Allow(own) && (mask is [] || Allow(mask));
    }

    private bool IsInGroupOf(Grant grant, FileRights file) =>
        grant.Kind switch
        {
            Grantee.OwningGroup => Groups.Contains(file.Group),
            Grantee.Group => Groups.Contains(grant.Id),
            _ => false,
        };
}
