using System.Buffers.Binary;

namespace Hostwalk.Host;

/// <summary>The kinds of entry in an access control list, as the kernel numbers them.</summary>
internal enum Grantee : ushort
{
    Owner = 1,
    User = 2,
    OwningGroup = 4,
    Group = 8,
    Mask = 16,
    Other = 32,
}

/// <summary>One entry of an access control list. Its bits are those of a mode: 4 to read, 1 to search.</summary>
internal readonly record struct Grant(Grantee Kind, uint Id, int Bits);

/// <summary>Who may do what with a file: its access control list (acl(5)), or the one that its mode stands for.</summary>
internal sealed record FileRights(uint Owner, uint Group, int Mode, Grant[] Grants)
{
    private const int ListHeaderBytes = 4;
    private const int EntryBytes = 8;
    private const int MostListBytes = 1 << 16;

    /// <summary>Null if the file is missing or out of this process's reach.</summary>
    public static FileRights? Of(string path)
    {
        if (Libc.StatusOf(path) is not { } status)
        {
            return null;
        }

        var list = new byte[MostListBytes];
        var length = (int)Libc.GetAttribute(path, "system.posix_acl_access", list, (nuint)list.Length);
        var grants = length > ListHeaderBytes ? GrantsIn(list[ListHeaderBytes..length]) : GrantsOf(status.Mode);
        return new(status.Owner, status.Group, status.Mode & 0x1FF, grants);
    }

    public static Grant[] GrantsOf(int mode) =>
        [new(Grantee.Owner, 0, (mode >> 6) & 7), new(Grantee.OwningGroup, 0, (mode >> 3) & 7), new(Grantee.Other, 0, mode & 7)];

    public override string ToString() => $"mode {Convert.ToString(Mode, 8).PadLeft(3, '0')}, owner {Owner}, group {Group}";

    private static Grant[] GrantsIn(byte[] entries) =>
        [
            .. entries
                .Chunk(EntryBytes)
                .Select(entry => new Grant(
                    (Grantee)BinaryPrimitives.ReadUInt16LittleEndian(entry),
                    BinaryPrimitives.ReadUInt32LittleEndian(entry.AsSpan(4)),
                    BinaryPrimitives.ReadUInt16LittleEndian(entry.AsSpan(2))
                )),
        ];
}
