using System.Runtime.InteropServices;
using System.Text;

namespace Hostwalk.Cli.Running;

/// <summary>One call of posix_spawn(3). The few strings that it takes are left to the end of the process.</summary>
internal sealed unsafe record Launch(string Path, Invocation Invocation)
{
    private const int BrokenPipe = 13;
    private const short SetsDefaultSignals = 4;
    private const short SetsBlockedSignals = 8;
    private const int StructureBytes = 512;
    private const int SignalSetWords = 16;

    public bool BlocksAllSignals { get; init; }

    /// <summary>The descriptors to put in place of the standard streams; none for this process's own.</summary>
    public int[] Streams { get; init; } = [];

    /// <summary>Returns zero or the error number.</summary>
    public int Start(out int id)
    {
        // The runtime ignores SIGPIPE, and the program would inherit that.
        var attributes = stackalloc byte[StructureBytes];
        var signals = stackalloc ulong[SignalSetWords];
        _ = Posix.InitAttributes(attributes);
        signals[0] = 1ul << (BrokenPipe - 1);
        _ = Posix.SetDefaultSignals(attributes, signals);
        signals[0] = ulong.MaxValue;
        _ = Posix.SetBlockedSignals(attributes, signals);
        _ = Posix.SetFlags(attributes, (short)(SetsDefaultSignals | (BlocksAllSignals ? SetsBlockedSignals : 0)));

        var actions = stackalloc byte[StructureBytes];
        _ = Posix.InitActions(actions);
        for (var stream = 0; stream < Streams.Length; stream++)
        {
            _ = Posix.AddCopy(actions, Streams[stream], stream);
        }

        nint[] words = [.. Invocation.Words.Select(ToC), 0];
        nint[] variables = [.. Invocation.Variables.Select(ToC), 0];
        fixed (nint* firstWord = words)
        fixed (nint* firstVariable = variables)
        {
            var file = (byte*)ToC(Encoding.UTF8.GetBytes(Path));
            return Posix.Spawn(out id, file, actions, attributes, (byte**)firstWord, (byte**)firstVariable);
        }
    }

    private static nint ToC(byte[] text)
    {
        var copy = NativeMemory.AllocZeroed((nuint)text.Length + 1);
        text.CopyTo(new Span<byte>(copy, text.Length));
        return (nint)copy;
    }
}
