namespace Hostwalk.Host;

/// <summary>Room for the datagrams of one system call. It serves one thread at a time.</summary>
internal sealed unsafe class ReceiveBatch
{
    public const int Slots = 32;

    // A flood on one socket must not keep the driver from the others.
    public const int MostInOnePoll = 8 * Slots;

    private const int SlotBytes = Limits.DatagramBytes;

    private readonly byte[] _bytes = GC.AllocateUninitializedArray<byte>(Slots * SlotBytes, pinned: true);
    private readonly Libc.Vector[] _vectors = GC.AllocateArray<Libc.Vector>(Slots, pinned: true);

    public ReceiveBatch()
    {
        fixed (byte* bytes = _bytes)
        fixed (Libc.Vector* vectors = _vectors)
        {
            for (var i = 0; i < Slots; i++)
            {
                Messages[i] = Describe(vectors + i, bytes + (i * SlotBytes), SlotBytes);
            }
        }
    }

    /// <summary>The slots, as recvmmsg(2) takes them.</summary>
    public Libc.MessageHeader[] Messages { get; } = new Libc.MessageHeader[Slots];

    public static Libc.MessageHeader Describe(Libc.Vector* vector, byte* start, int length)
    {
        *vector = new() { Start = start, Length = (nuint)length };
        return new() { Vectors = vector, VectorCount = 1 };
    }

    public Span<byte> Slot(int index) => _bytes.AsSpan(index * SlotBytes, SlotBytes);
}
