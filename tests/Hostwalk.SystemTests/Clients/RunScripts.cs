namespace Hostwalk.SystemTests.Clients;

/// <summary>Shell scripts on a <see cref="HookHost"/>, in which <c>hostwalk</c> is the command under test.</summary>
internal static class RunScripts
{
    public static async Task<bool> CanSwitchUserAsync() =>
        (await Shell.RunAsync(["sh", "-c", "setpriv --reuid=4711 true"])).Code == 0;

    // A copy, since another user may have no way into the checkout.
    public static async Task<Ending> RunAsync(string script)
    {
        await Shell.ScriptAsync(
            $"""
            [ -d /run/bin ] && exit
            mkdir /run/bin; mkdir -m 1777 /run/temporary
            for file in Hostwalk.Cli. Hostwalk.dll Spectre System.CommandLine; do cp '{AppContext.BaseDirectory}'$file* /run/bin; done
            printf '#!/bin/sh\nexec dotnet /run/bin/Hostwalk.Cli.dll "$@"\n' >/run/bin/hostwalk; chmod +x /run/bin/hostwalk
            """
        );
        return await Shell.RunAsync(
            ["sh", "-c", $"PATH=/run/bin:$PATH; {script}; exit $?"],
            [new("TMPDIR", "/run/temporary"), new("XDG_RUNTIME_DIR", null)]
        );
    }
}
