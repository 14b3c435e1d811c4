using System.Net.NetworkInformation;
using System.Runtime.Versioning;
using Microsoft.Win32;

namespace Hostwalk.Host;

/// <summary>A network adapter that is up.</summary>
internal sealed record Adapter(string Name, IPAddress[] Servers, string Suffix, string Id = "");

/// <summary>The way to what Windows keeps in place of resolv.conf.</summary>
/// <param name="Value">Gives a value of a key under HKLM as text; null if it is not there.</param>
/// <param name="Adapters">Lists the adapters, in Windows' order.</param>
internal sealed record WindowsSettings(Func<string, string, string?> Value, Func<Adapter[]> Adapters)
{
    public const string Policy = @"SOFTWARE\Policies\Microsoft\Windows NT\DNSClient";
    public const string SystemPolicy = @"SOFTWARE\Policies\Microsoft\System\DNSClient";
    public const string Dnscache = @"SYSTEM\CurrentControlSet\Services\Dnscache\Parameters";
    public const string Tcpip = @"SYSTEM\CurrentControlSet\Services\Tcpip\Parameters";

    /// <summary>Null on any other system.</summary>
    public static WindowsSettings? OfThisMachine => OperatingSystem.IsWindows() ? new(ReadValue, ListAdapters) : null;

    public string HostsPath =>
        Path.Join(
            Value(Tcpip, "DataBasePath") is { Length: > 0 } folder
                ? folder
                : Path.Join(Environment.SystemDirectory, "drivers", "etc"),
            "hosts"
        );

    [SupportedOSPlatform("windows")]
    private static string? ReadValue(string path, string name) =>
        ExceptionGuard.Get(() =>
        {
            using var key = Registry.LocalMachine.OpenSubKey(path);
            var value = key?.GetValue(name);
            return value is string[] lines ? string.Join(',', lines) : value?.ToString();
        });

    [SupportedOSPlatform("windows")]
    private static Adapter[] ListAdapters() =>
        ExceptionGuard.Get<Adapter[]>(() =>
            [
                .. from link in NetworkInterface.GetAllNetworkInterfaces()
                where link.OperationalStatus == OperationalStatus.Up && link.NetworkInterfaceType != NetworkInterfaceType.Loopback
                let settings = link.GetIPProperties()
                select new Adapter(link.Name, [.. settings.DnsAddresses], settings.DnsSuffix, link.Id),
            ]
        ) ?? [];
}
