using System.Net;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Transport;

namespace Hostwalk.Extensions;

/// <summary>
/// Has the runtime load and compile the code of a look-up beside the host's start, so that the first request does not wait for
/// that. It sends nothing, reads no file and records no telemetry: the look-up has a resolver of its own, and is answered in
/// memory.
/// </summary>
internal static class WarmUp
{
    private static bool HasStarted;

    public static void Start()
    {
        var hadStarted = Interlocked.Exchange(ref HasStarted, true);
        if (!hadStarted && RuntimeFeature.IsDynamicCodeCompiled)
        {
            ExceptionGuard.StartThread("Hostwalk warm-up", Run);
        }
    }

    private static void Run()
    {
        using var resolver = new HostResolver(
            new()
            {
                Profile = ResolverProfile.Glibc,
                Machine = new()
                {
                    Root = new(Path.Join(AppContext.BaseDirectory, "no such folder")),
                    Variable = _ => null,
                    Windows = null,
                },
                CreateConnection = (_, _, _) => new AnsweringConnection(),
            }
        );
        using var cancellable = new CancellationTokenSource();
        resolver.State.Lookups.Begin(Request.ForAddresses("warm-up.invalid", default), cancellable.Token).Resolution.Wait();

        Telemetry.Publish();
        _ = resolver.State.Context.Addresses.Current;
        using var handler = resolver.CreateHttpHandler().Started();
        using var socket = resolver.State.Machine.Network.CreateSocket(AddressFamily.InterNetwork, ProtocolType.Tcp);
    }

    /// <summary>Answers each question from the pool with the loopback address.</summary>
    private sealed class AnsweringConnection : IDnsConnection
    {
        public void Send(QueryToken token)
        {
            var query = new byte[Question.MostBytes];
            var length = token.Question.Write(0, query);
            var address = (
                token.Question.Type == DnsRecordType.A ? IPAddress.Loopback : IPAddress.IPv6Loopback
            ).GetAddressBytes();

            // RFC 1035, section 4.1: the header of a reply, the question, and one record that points at its name.
            byte[] header = [0, 0, 0x81, 0x80, 0, 1, 0, 1, 0, 0, 0, 0];
            byte[] record =
            [
                0xC0,
                Question.HeaderBytes,
                0,
                (byte)token.Question.Type,
                0,
                1,
                0,
                0,
                0,
                60,
                0,
                (byte)address.Length,
            ];
            _ = Task.Run(() => token.OnMessage([.. header, .. query[header.Length..length], .. record, .. address]));
        }

        public void Cancel(QueryToken token) { }

        public void Poll(QueryToken token) { }

        public TimeSpan Maintain(TimeSpan now) => Clock.Never;

        public void Dispose() { }
    }
}
