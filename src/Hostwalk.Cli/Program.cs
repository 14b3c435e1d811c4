using Hostwalk.Cli;

using var terminal = Terminal.Open();
return await new App().RunAsync(args, terminal);
