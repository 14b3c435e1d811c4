using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Profiles.Bsd;
using Hostwalk.Profiles.Glibc;
using Hostwalk.Profiles.Go;
using Hostwalk.Profiles.Musl;

namespace Hostwalk.Profiles.Detection;

/// <summary>Finds the profile that the options name, or else the one that the machine or the process really uses.</summary>
internal static class ProfileChoice
{
    public static Profile For(ResolverOptions options, Machine machine)
    {
        if (options.Profile != ResolverProfile.Auto)
        {
            return Profile.For(options.Profile);
        }

        if (machine.Program is not null)
        {
            var program = new ProgramImage(machine);
            return GoProfile.IsIn(program) ? ForGo(program, machine) : BsdOf(program) ?? LibcOf(program, []);
        }

        if (machine.SystemResolver is not null && !OptionEffects.BypassesSystem(options))
        {
            return new SystemProfile();
        }

        return OperatingSystem.IsLinux() && !Libc.IsGlibc ? new MuslProfile() : new GlibcProfile();
    }

    private static Profile ForGo(ProgramImage program, Machine machine)
    {
        var hasChoice = GoChoice.HasChoice(program);
        var own = new GoProfile
        {
            UsesEdns = GoChoice.Debug(machine, "netedns0") != "0",
            BorrowedModules = hasChoice ? GoChoice.BorrowedModules(machine) : [],
        };
        if (!hasChoice || GoChoice.CauseForLibc(program, machine, own.Dialect.Options) is not { } cause)
        {
            return own;
        }

        var remark = Finding.Note(
            FindingCodes.GoUsesLibc,
            cause.Origin,
            $"The process is a Go program built with cgo, and {cause.Value} makes it pass over its own resolver.",
            "The C library's rules apply.",
            "Start it with GODEBUG=netdns=go, if Go's rules are wanted."
        );
        return LibcOf(program, [remark]);
    }

    private static Profile? BsdOf(ProgramImage program)
    {
        if (FreeBsdProfile.IsIn(program))
        {
            return new FreeBsdProfile();
        }

        return NetBsdProfile.IsIn(program) ? new NetBsdProfile() : null;
    }

    private static Profile LibcOf(ProgramImage program, Finding[] remarks) =>
        !GlibcProfile.IsIn(program) && MuslProfile.IsIn(program)
            ? new MuslProfile { Remarks = remarks }
            : new GlibcProfile { Remarks = remarks };
}
