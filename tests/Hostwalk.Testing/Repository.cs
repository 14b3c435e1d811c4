namespace Hostwalk.Testing;

/// <summary>Makes the checkout the working folder, so that tests name its files as its docs do.</summary>
public sealed class Repository
{
    public Repository() => Environment.CurrentDirectory = Root;

    public static string Root { get; } = Above(AppContext.BaseDirectory);

    private static string Above(string start)
    {
        for (var folder = start; folder is not null; folder = Path.GetDirectoryName(folder))
        {
            if (File.Exists(Path.Join(folder, "Hostwalk.slnx")))
            {
                return folder;
            }
        }

        throw new DirectoryNotFoundException($"The tests need the checkout, but no folder above {start} has Hostwalk.slnx.");
    }
}
