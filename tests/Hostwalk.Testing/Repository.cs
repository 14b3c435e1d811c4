namespace Hostwalk.Testing;

/// <summary>Makes the checkout the working folder, so that tests name its files as its docs do.</summary>
public sealed class Repository
{
    public Repository() => Environment.CurrentDirectory = Root;

    public static string Root { get; } = Above(AppContext.BaseDirectory);

    private static string Above(string folder) =>
        File.Exists(Path.Join(folder, "Hostwalk.slnx")) ? folder : Above(Path.GetDirectoryName(folder));
}
