using Hostwalk.Configuration;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>An NSS module, such as myhostname, mdns4_minimal or resolve.</summary>
internal sealed class ModuleSource(string name, ResolverContext resolver) : ISource
{
    private Answer? _absence;

    public static string WhyNotLoaded =>
        Libc.IsStatic ? "a static binary can load no module" : "no code is loaded from another root, namespace or library path";

    public static string WayToLoad =>
        Libc.IsStatic
            ? "Run a dynamically linked build of the command in that system to include it."
            : "Run the command inside that system, without --pid or --root, to include it.";

    /// <summary>Whether the machine has the module, whether or not it may be called.</summary>
    public static bool IsInstalled(string name, Machine machine)
    {
        if (machine.LoadsModules && NssModule.Load(name) is not null)
        {
            return true;
        }

        // Another process may have folders of its own to load from.
        var mayBeElsewhere = !machine.LoadsModules || machine.Process is not null;
        return mayBeElsewhere
            && !name.AsSpan().ContainsAny("/*?")
            && machine.Root.HasLibrary(NssModule.FileName(name), machine.Variable("LD_LIBRARY_PATH"));
    }

    public InlineTask<Answer> LookUpAsync(Request request, LookupContext context)
    {
        if (_absence is not null || !resolver.Machine.LoadsModules)
        {
            return new(_absence ?? Absence());
        }

        return resolver.ThreadsOf(name).RunAsync(() => LookUp(request), OutOfResources, context.Cancellation);
    }

    private Answer OutOfResources() =>
        Answer.Unavailable(name, $"{name} cannot be called: too many open files or threads", cacheability: new(Basis.Failure));

    private Answer LookUp(Request request)
    {
        var isBypassed = name == SourceRule.Resolved && OptionEffects.BypassesResolved(resolver.Options);
        var module = isBypassed ? null : NssModule.Load(name);
        if (module is null)
        {
            return Absence();
        }

        if (request.Name.Contains('\0') || module.LookUp(request) is not { } result)
        {
            return Answer.Unavailable(name, $"{name} cannot do this kind of look-up") with { IsAbsent = true };
        }

        return result.Status == NssStatus.Success ? ToAnswer(result, request) : ToMiss(result);
    }

    private Answer Absence()
    {
        var file = NssModule.FileName(name);
        if (IsInstalled(name, resolver.Machine))
        {
            _absence = Answer.Unavailable(name, $"{file} was not called") with { WasSkipped = true };
        }
        else if (Descriptors.AreLeft)
        {
            _absence = Answer.Unavailable(name, $"the NSS module {file} is not installed") with { IsAbsent = true };
        }

        return _absence ?? OutOfResources();
    }

    private Answer ToAnswer(ModuleResult result, Request request)
    {
        var basis = result.TimeToLive is null ? Basis.UntimedAnswer : Basis.None;
        var cacheability = new Cacheability(result.HadFailure ? Basis.Failure : basis, result.TimeToLive);
        return Answer.Relayed(name, result.Addresses, result.CanonicalName, request, cacheability);
    }

    private Answer ToMiss(ModuleResult result)
    {
        var status = result.Status switch
        {
            NssStatus.TryAgain => SourceStatus.TryAgain,
            NssStatus.Unavailable => SourceStatus.Unavailable,
            _ => SourceStatus.NotFound,
        };
        var outcome = result.HostError switch
        {
            HostError.TryAgain => ResolutionStatus.TryAgain,
            HostError.NoData => ResolutionStatus.NoData,
            HostError.Internal when status != SourceStatus.NotFound => ResolutionStatus.Failed,
            _ => ResolutionStatus.NotFound,
        };

        // UNAVAIL is how mdns4_minimal and others say "not my kind of name", so it is no failure.
        if (result.HadFailure)
        {
            return new(name, status, outcome, new(Basis.Failure)) { Reason = $"{name} reports a temporary failure" };
        }

        var reason = status == SourceStatus.NotFound ? $"{name} does not know it" : $"{name} is unavailable";
        return new(name, status, outcome, new(Basis.UntimedMiss)) { Reason = reason };
    }
}
