using Hostwalk.Host;
using Hostwalk.Profiles;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Resolving;

/// <summary>A module of a system whose modules are not glibc's. It counts as one that is not installed does there.</summary>
internal sealed class ForeignModuleSource(string name, Profile profile) : ISource
{
    public InlineTask<Answer> LookUpAsync(Request request, LookupContext context) =>
        new(Answer.Missing(name, $"{profile.Dialect.Reader}'s source {name} cannot be called here", profile.MissOf(request)));
}
