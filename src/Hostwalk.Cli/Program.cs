using Hostwalk.Cli;
using Hostwalk.Cli.Running;

if (OperatingSystem.IsLinux() && Helper.IsStarter)
{
    return Helper.Detach();
}

using var terminal = Terminal.Open();
return await new App().RunAsync(args, terminal);
