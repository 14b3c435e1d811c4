namespace Hostwalk.Testing;

/// <summary>A temporary folder that stands for a host's /, with an etc folder in it.</summary>
internal sealed class TemporaryRoot : IDisposable
{
    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("hostwalk-test-");

    public TemporaryRoot() => _folder.CreateSubdirectory("etc");

    public string Folder => _folder.FullName;

    public string PathOf(string name) => Path.Join(Folder, "etc", name);

    public string Write(string name, byte[] bytes)
    {
        File.WriteAllBytes(PathOf(name), bytes);
        return PathOf(name);
    }

    public void Dispose() => _folder.Delete(recursive: true);
}
