using static Hostwalk.Tests.Simulation.ServerModel;

namespace Hostwalk.Tests.Simulation;

/// <summary>
/// What a service has without Hostwalk: glibc, with a thread for each look-up. It has no cache, shares nothing, sends each query
/// at once and remembers nothing of a server. It takes timeout:2 and attempts:2, and a name is found if it has an A record.
/// </summary>
internal sealed class ReferenceResolver(World world, ServerModel[] servers, string[] suffixes, TimeSpan latency)
{
    public void Resolve(string name, Action<bool> done) => Walk(name, 0, done);

    // SERVFAIL and "no such name" lead to the next suffix. A refusal or a timeout leads straight to the name as it is.
    private void Walk(string name, int suffix, Action<bool> done)
    {
        if (suffix == suffixes.Length)
        {
            Turn(name, 0, Silence, code => done(code == NoError));
            return;
        }

        Turn($"{name}.{suffixes[suffix]}", 0, Silence, code =>
            Walk(name, code is NoSuchName or ServerFailure ? suffix + 1 : suffixes.Length, done)
        );
    }

    // A and AAAA go to one server together. One good reply ends the exchange, except that A may not go unanswered.
    private void Turn(string name, int turn, int failure, Action<int> done)
    {
        if (turn == 2 * servers.Length)
        {
            done(failure);
            return;
        }

        var server = turn % servers.Length;
        var timeout = Seconds(server == 0 ? 2 : (2 << server) / servers.Length);
        Ask(servers[server], name, timeout, (four, six) =>
        {
            if (four is NoError or NoSuchName || (four != Silence && six is NoError or NoSuchName))
            {
                done(six == NoSuchName ? six : four);
                return;
            }

            Turn(name, turn + 1, four == Silence ? failure : four, done);
        });
    }

    private void Ask(ServerModel server, string name, TimeSpan timeout, Action<int, int> done) => world.After(latency, () =>
        {
            (int Code, TimeSpan Delay)[] replies = [server.Serve(name, "A"), server.Serve(name, "AAAA")];
            var heard = Array.ConvertAll(replies, reply =>
                reply.Code == Silence || reply.Delay + (2 * latency) > timeout
                    ? (Code: Silence, Delay: timeout - (2 * latency))
                    : reply
            );
            world.After(heard.Max(reply => reply.Delay) + latency, () => done(heard[0].Code, heard[1].Code));
        });
}
