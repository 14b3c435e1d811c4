using CsCheck;
using Hostwalk.Host;
using Hostwalk.Protocol;
using Hostwalk.Resolving;

namespace Hostwalk.Tests.Resolving;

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

    [Fact]
    public void A_flood_of_huge_answers_keeps_within_the_bytes_and_leaves_the_others()
    {
        var table = new EntryTable(10_000);
        var small = Numbered(5000, "small.example").Select(name => Request.ForAddresses(name, default)).ToArray();
        Array.ForEach(small, key => Store(table, key));
        Array.ForEach(Numbered(500, "huge.example"), name => Store(table, Request.ForAddresses(name, default), addresses: 4000));
        Assert.InRange(table.All.Sum(entry => entry.Resolution.Addresses.Count), 4000, 60 * 4000);
        Assert.InRange(small.Count(key => table.Find(key) is not null), 4000, 5000);
    }

    [Fact]
    public void Entries_that_grow_when_they_are_replaced_keep_within_the_bytes_too()
    {
        var table = new EntryTable(100);
        Array.ForEach(Keys, key => Store(table, key));
        Array.ForEach(Keys, key => Store(table, key, addresses: 4000));
        Assert.InRange(table.All.Sum(entry => entry.Bytes), 1, Limits.LeastCacheBytes);
    }

    [Fact]
    public void A_name_is_found_in_each_kind_and_spelling_until_it_is_evicted()
    {
        var table = new EntryTable(5);
        Request[] keys =
        [
            Request.ForAddresses("xn--bcher-kva.example", default),
            Request.ForAddresses("bücher.example.", AddressFamily.InterNetwork),
            Request.ForRecords("xn--bcher-kva.example", DnsRecordType.Mx),
            Request.ForAddresses("XN--bcher-kva.example", default),
        ];
        Array.ForEach([.. keys, Keys[0]], key => Store(table, key));
        Assert.Equal(keys.ToHashSet(), table.Named("Bücher.example").Select(entry => entry.Key).ToHashSet());
        Array.ForEach(Keys, key => Store(table, key));
        Assert.Empty(table.Named("bücher.example"));
    }

    private static CacheEntry Store(EntryTable table, Request key, int addresses = 0)
    {
        var data = new ResolutionData(key.Name, ResolutionStatus.NotFound, TimeProvider.System);
        var resolution = new Resolution(data with { Addresses = Enumerable.Repeat(IPAddress.Loopback, addresses).ToArray() });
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
