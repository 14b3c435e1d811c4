using Hostwalk.Host;

namespace Hostwalk.Tests.Configuration;

public class FileRootTests
{
    [Fact]
    public async Task A_link_that_is_swapped_in_never_leads_out_of_the_root()
    {
        Need(OperatingSystem.IsLinux(), "Linux");
        using var outside = new TemporaryRoot();
        using var image = new TemporaryRoot();
        var secret = outside.Write("hosts", "outside"u8.ToArray());
        var hosts = image.Write("hosts", "inside"u8.ToArray());
        var swapping = Task.Run(() =>
        {
            for (var i = 0; i < 3000; i++)
            {
                File.Move(File.CreateSymbolicLink($"{hosts}.next", secret).FullName, hosts, overwrite: true);
                File.WriteAllText($"{hosts}.next", "inside");
                File.Move($"{hosts}.next", hosts, overwrite: true);
            }
        });
        var root = new FileRoot(image.Folder);
        var seen = new HashSet<string>();
        while (!swapping.IsCompleted)
        {
            seen.Add(root.KernelText("/etc/hosts"));
        }

        await swapping;
        Assert.Equal("inside", root.KernelText("/etc/hosts"));
        Assert.DoesNotContain("outside", seen);
    }
}
