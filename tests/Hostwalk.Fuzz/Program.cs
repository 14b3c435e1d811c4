using Hostwalk.Fuzz;

// Usage: TARGET under afl-fuzz, TARGET FILE to replay one input, or "seeds" FOLDER to write the starting inputs.
if (args is ["seeds", var folder])
{
    foreach (var (name, target) in FuzzTargets.All)
    {
        foreach (var (index, seed) in target.Seeds.Index())
        {
            File.WriteAllBytes(Path.Join(Directory.CreateDirectory(Path.Join(folder, name)).FullName, $"{index}"), seed);
        }
    }

    return;
}

if (args is [var chosen, var file])
{
    FuzzTargets.All[chosen].Run(File.ReadAllBytes(file));
    return;
}

SharpFuzz.Fuzzer.OutOfProcess.Run(stream =>
{
    using var input = new MemoryStream();
    stream.CopyTo(input);
    FuzzTargets.All[args[0]].Run(input.ToArray());
});
