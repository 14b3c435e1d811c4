using CsCheck;
using Hostwalk.Caching;
using Hostwalk.Names;
using Hostwalk.Threading;

namespace Hostwalk.Tests.Caching;

public sealed class EntryTableTests
{
    private static readonly Request[] Keys =
    [
        .. from i in Enumerable.Range(0, 30)
        from key in (Request[])
            [
                Request.ForAddresses($"h{i}", AddressFamily.Unspecified),
                Request.ForAddresses($"h{i}", AddressFamily.InterNetwork),
                Request.ForRecords($"h{i}", DnsRecordType.Ns),
            ]
        select key,
    ];

    [Fact]
    public void It_holds_what_a_queue_with_second_chances_would() =>
        Gen.Select(Gen.Int[1, 70], Gen.Select(Gen.Int[0, Keys.Length - 1].Select(i => Keys[i]), Gen.Bool).Array[0, 300])
            .Sample(
                (capacity, steps) =>
                {
                    var table = new EntryTable(capacity);
                    var model = new Model(capacity);
                    foreach (var (key, isHit) in steps)
                    {
                        if (isHit)
                        {
                            table.Find(key)?.CountHit();
                            model.Use(key);
                            continue;
                        }

                        model.Store(Store(table, key));
                    }

                    Assert.All(Keys, key => Assert.Same(model.Entries.GetValueOrDefault(key), table.Find(key)));
                    Assert.Equal(model.Entries.Count, table.All.Count());
                }
            );

    [Fact]
    public async Task A_reader_finds_a_kept_entry_while_others_come_and_go()
    {
        var table = new EntryTable(Keys.Length / 2);
        Array.ForEach(Keys, key => Store(table, key));
        var kept = Store(table, Keys[0]).Key;
        var writing = Task.Run(() =>
        {
            for (var i = 0; i < 200_000; i++)
            {
                Store(table, Request.ForAddresses($"other{i}", AddressFamily.Unspecified));
                Store(table, kept);
            }
        });
        do
        {
            Assert.Equal(kept, table.Find(kept)?.Key);
        } while (!writing.IsCompleted);

        await writing;
    }

    private static CacheEntry Store(EntryTable table, Request key)
    {
        var resolution = new Resolution(new(key.Name, ResolutionStatus.NotFound, TimeProvider.System));
        var entry = new CacheEntry(key, resolution, default, new Clock(TimeProvider.System), default, null);
        table.Set(entry);
        return entry;
    }

    private sealed class Model(int capacity)
    {
        private readonly Queue<Request> _byAge = new();
        private readonly HashSet<Request> _used = [];

        public Dictionary<Request, CacheEntry> Entries { get; } = [];

        public void Use(Request key)
        {
            if (Entries.ContainsKey(key))
            {
                _used.Add(key);
            }
        }

        public void Store(CacheEntry entry)
        {
            Use(entry.Key);
            if (!Entries.ContainsKey(entry.Key))
            {
                MakeRoom();
                _byAge.Enqueue(entry.Key);
            }

            Entries[entry.Key] = entry;
        }

        private void MakeRoom()
        {
            while (_byAge.Count == capacity)
            {
                var oldest = _byAge.Dequeue();
                var wasUsed = _used.Remove(oldest);
                if (wasUsed)
                {
                    _byAge.Enqueue(oldest);
                }
                else
                {
                    Entries.Remove(oldest);
                }
            }
        }
    }
}
