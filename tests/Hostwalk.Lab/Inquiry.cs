using System.Buffers.Binary;

namespace Hostwalk.Lab;

/// <summary>
/// A query as a scripted server received it, with the means to reply. It shares no code with the resolver's codec.
/// </summary>
public sealed class Inquiry(byte[] bytes, IPAddress server, EndPoint client, bool isTcp, Socket? socket = null)
{
    public const int Recursive = 0x80;
    public const int Truncated = 0x200;

    private readonly int _end = Array.IndexOf(bytes, (byte)0, 12) + 5;

    public byte[] Bytes => bytes;

    public IPAddress Server => server;

    public EndPoint Client => client;

    public Socket Socket => socket;

    public bool IsTcp => isTcp;

    /// <summary>Takes what is sent in reply, if the query came by no real socket.</summary>
    public Action<byte[]?>? Sink { get; set; }

    public ushort Id => UInt16At(0);

    /// <summary>In lower case, without a final dot.</summary>
    public string Name => field ??= ReadName();

    public string Type =>
        UInt16At(_end - 4) switch
        {
            1 => "A",
            28 => "AAAA",
            12 => "PTR",
            var other => $"{other}",
        };

    /// <summary>The question section.</summary>
    public byte[] Question => bytes[12.._end];

    public bool HasEdns => bytes[11] > 0;

    public int MostReplyBytes =>
        IsTcp ? ushort.MaxValue
        : HasEdns ? Math.Max(512, (int)UInt16At(_end + 3))
        : 512;

    public byte[] Reply(params byte[][] answers) => Reply(Recursive, answers, []);

    public byte[] Reply(int flags, byte[][] answers, byte[][] authority, bool mayUseEdns = true, byte[]? options = null)
    {
        byte[] extra = HasEdns && mayUseEdns ? Records.OptWith(options ?? []) : [];
        return
        [
            .. Records.Words(Id, 0x8100 | flags, 1, answers.Length, authority.Length, Math.Sign(extra.Length)),
            .. bytes.AsSpan(12.._end),
            .. answers.Concat(authority).SelectMany(record => record),
            .. extra,
        ];
    }

    /// <summary>Sends a message, if there is one and the client is still there.</summary>
    public void Send(byte[]? message)
    {
        if (Sink is not null)
        {
            Sink(message);
            return;
        }

        try
        {
            _ =
                message is null ? 0
                : IsTcp ? socket.Send([.. Records.Words(message.Length), .. message])
                : socket.SendTo(message, client);
        }
        catch (Exception exception) when (exception is SocketException or ObjectDisposedException)
        {
            // A client may leave at any time.
        }
    }

    public override string ToString() => $"{server} {(IsTcp ? "tcp" : "udp")} {Type} {Name}";

    private ushort UInt16At(int offset) => BinaryPrimitives.ReadUInt16BigEndian(bytes.AsSpan(offset));

    private string ReadName()
    {
        var labels = new List<string>();
        for (var at = 12; bytes[at] != 0; at += bytes[at] + 1)
        {
            labels.Add(Encoding.UTF8.GetString(bytes, at + 1, bytes[at]));
        }

        return labels is [] ? "." : string.Join('.', labels).ToLowerInvariant();
    }
}
