using Hostwalk;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddHostwalk();

var app = builder.Build();
app.MapGet("/", () => "Hello from the back end.\n");

// "backend" is no real host. Hostwalk finds it under HostEntries in appsettings.json.
app.MapGet("/call", async (IHttpClientFactory clients, HttpContext context) =>
    await clients.CreateClient().GetStringAsync($"http://backend:{context.Connection.LocalPort}/")
);

app.MapGet("/why", async (HostResolver resolver) =>
{
    resolver.Forget("backend");
    return (await resolver.ExplainAsync("backend")).Steps.Select(step => step.Description);
});

app.Run();
