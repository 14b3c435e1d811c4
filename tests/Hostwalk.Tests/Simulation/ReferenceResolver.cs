using static Hostwalk.Tests.Simulation.ServerModel;

namespace Hostwalk.Tests.Simulation;

/// <summary>
/// What a service has without Hostwalk: glibc, with a thread for each look-up. It has no cache, shares nothing, sends each query
/// at once and remembers nothing of a server. It takes timeout:2 and attempts:2, and a name is found if it has an A record.
/// </summary>
internal sealed class ReferenceResolver(World world, ServerModel[] servers, string[] suffixes, TimeSpan latency)
{
    private readonly HashSet<object> _overflowed = [];

    /// <summary>
    /// Gives the position of the server that had the name; null if it was not found. A look-up that met a server's limit has
    /// skipped a candidate, a server or a family, so what it found is not what the name gets alone, and does not count.
    /// </summary>
    public void Resolve(string name, Action<int?> done)
    {
        var lookup = new object();
        Walk(lookup, name, 0, server => done(_overflowed.Contains(lookup) ? null : server));
    }

    // SERVFAIL and "no such name" lead to the next suffix. A refusal or a timeout leads straight to the name as it is.
    private void Walk(object lookup, string name, int suffix, Action<int?> done)
    {
        if (suffix == suffixes.Length)
        {
            Turn(lookup, name, 0, Silence, (code, server) => done(code == NoError ? server : null));
            return;
        }

        Turn(lookup, $"{name}.{suffixes[suffix]}", 0, Silence, (code, _) =>
            Walk(lookup, name, code is NoSuchName or ServerFailure ? suffix + 1 : suffixes.Length, done)
        );
    }

    // A and AAAA go to one server together. One good reply ends the exchange, except that A may not go unanswered.
    private void Turn(object lookup, string name, int turn, int failure, Action<int, int> done)
    {
        if (turn == 2 * servers.Length)
        {
            done(failure, 0);
            return;
        }

        var server = turn % servers.Length;
        var timeout = Seconds(server == 0 ? 2 : (2 << server) / servers.Length);
        Ask(lookup, servers[server], name, timeout, (four, six) =>
        {
            if (four is NoError or NoSuchName || (four != Silence && six is NoError or NoSuchName))
            {
                done(six == NoSuchName ? six : four, server);
                return;
            }

            Turn(lookup, name, turn + 1, four == Silence ? failure : four, done);
        });
    }

    private void Ask(object lookup, ServerModel server, string name, TimeSpan timeout, Action<int, int> done) =>
        world.After(latency, () =>
        {
            var overflows = server.Overflows;
            (int Code, TimeSpan Delay)[] replies = [server.Serve(name, "A"), server.Serve(name, "AAAA")];
            _overflowed.UnionWith(server.Overflows > overflows ? [lookup] : []);
            var heard = Array.ConvertAll(replies, reply =>
                reply.Code == Silence || reply.Delay + (2 * latency) > timeout
                    ? (Code: Silence, Delay: timeout - (2 * latency))
                    : reply
            );
            world.After(heard.Max(reply => reply.Delay) + latency, () => done(heard[0].Code, heard[1].Code));
        });
}
