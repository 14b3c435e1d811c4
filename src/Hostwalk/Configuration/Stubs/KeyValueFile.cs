using Hostwalk.Host;

namespace Hostwalk.Configuration;

/// <summary>One line of the form <c>KEY=VALUE</c>, or a key alone.</summary>
internal sealed record Assignment(string Key, string Value, Origin Origin)
{
    public string[] Words => Value.Split([' ', '\t', '"'], StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Whether it is anything but one of systemd's spellings of "no".</summary>
    public bool IsOn => Value.ToLowerInvariant() is not ("" or "no" or "false" or "off" or "0");

    public static Assignment Parse(string text, Origin origin)
    {
        var parts = text.Split('=', 2, StringSplitOptions.TrimEntries);
        return new(parts[0], parts.Length == 2 ? parts[1] : "", origin);
    }
}

/// <summary>Reads the files of systemd and dnsmasq. One that is missing or closed to this user is empty.</summary>
internal static class KeyValueFile
{
    public static IEnumerable<Assignment> Read(FileRoot root, string path) =>
        from line in root.ShortLines(path).Index()
        where line.Item.TrimStart() is [not ('#' or ';'), ..]
        let withoutComment = line.Item.Split([" #", "\t#"], StringSplitOptions.None)[0]
        select Assignment.Parse(withoutComment, Origin.File(root.Show(path), line.Index + 1));

    /// <summary>The addresses of a resolv.conf.</summary>
    public static IEnumerable<Sourced<string>> NameServers(FileRoot root, string path) =>
        from line in Read(root, path)
        let words = line.Key.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries)
        where words is ["nameserver", _, ..]
        select new Sourced<string>(words[1], line.Origin);
}
