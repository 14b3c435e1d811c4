[assembly: AssemblyFixture(typeof(Repository))]
[assembly: FailOnCaughtException]
