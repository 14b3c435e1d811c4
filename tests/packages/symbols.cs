// Prints each assembly among the arguments whose symbols are missing, are another build's, or lack a source.
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;

var embeddedSource = new Guid("0E8A571B-6926-466E-B4AD-8AB04611F5FE");
foreach (var path in args.Where(path => !HasSources(path)))
{
    Console.WriteLine(path);
}

bool HasSources(string path)
{
    using var assembly = new PEReader(File.OpenRead(path));
    var entries = assembly.ReadDebugDirectory();
    if (entries.Where(entry => entry.Type == DebugDirectoryEntryType.EmbeddedPortablePdb).ToArray() is not [var embedded])
    {
        return false;
    }

    using var provider = assembly.ReadEmbeddedPortablePdbDebugDirectoryData(embedded);
    var symbols = provider.GetMetadataReader();
    var id = new BlobContentId(symbols.DebugMetadataHeader!.Id).Guid;
    return entries.Any(entry => entry.IsPortableCodeView && assembly.ReadCodeViewDebugDirectoryData(entry).Guid == id)
        && symbols.Documents.All(document =>
            symbols.GetCustomDebugInformation(document).Any(each => KindOf(symbols, each) == embeddedSource)
        );
}

Guid KindOf(MetadataReader symbols, CustomDebugInformationHandle handle) =>
    symbols.GetGuid(symbols.GetCustomDebugInformation(handle).Kind);
