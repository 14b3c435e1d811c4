using Hostwalk.Host;

namespace Hostwalk.Tests.Host;

public class InlineTaskTests
{
    [Fact]
    public async Task An_awaiter_goes_on_in_the_completing_thread_with_the_first_result()
    {
        var source = new InlineTaskSource<int>();
        var doubled = DoubleAsync(new(source));
        Assert.False(doubled.IsCompleted);
        source.SetResult(4);
        source.SetResult(5);
        Assert.True(doubled.IsCompleted);
        Assert.Equal(8, await doubled);
        Assert.Equal(8, await doubled);
    }

    [Fact]
    public async Task A_task_made_of_it_goes_on_in_the_pool()
    {
        var source = new InlineTaskSource<int>();
        var isOnPool = new InlineTask<int>(source)
            .AsTask(new Hostwalk.Host.Machine().Pool)
            .ContinueWith(_ => Thread.CurrentThread.IsThreadPoolThread, TaskContinuationOptions.ExecuteSynchronously);
        new Thread(() => source.SetResult(1)).Start();
        Assert.True(await isOnPool);
    }

    private static async InlineTask<int> DoubleAsync(InlineTask<int> number) => 2 * await number;
}
