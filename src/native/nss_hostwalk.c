/* The NSS module "hostwalk". It forwards each of glibc's questions to a callback in this process (ProcessHook) or to a socket
   (hostwalk run), and copies the reply into the caller's buffer. Without a reply it is unavailable, and glibc goes on to the
   system's own sources. src/Hostwalk/Hooking has the other side of both structures, and every decision. */
#define _GNU_SOURCE
#include <errno.h>
#include <netdb.h>
#include <nss.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* musl lacks it, and a program that has this library preloaded must still start there. */
#pragma weak __nss_configure_lookup

struct question {
    int32_t is_reverse, family, length;
    char subject[1024]; /* a name, or the bytes of an address */
};

struct address {
    int32_t family;
    uint8_t bytes[16];
    uint32_t scope;
};

/* After the addresses come the canonical name and the aliases, each with its final zero. */
struct reply {
    int32_t status, host_error, error, ttl;
    uint32_t addresses, names, text_bytes;
    struct address address[];
};

/* The caller's buffer, and where the outcome goes. */
struct call {
    char *buffer;
    size_t size;
    int *error, *host_error;
    int32_t *ttl;
};

/* A callback's reply is from malloc. */
typedef struct reply *callback(const struct question *);

static callback *answerer;
static pid_t answerer_process;
static struct sockaddr_un server;

/* A reply that was too long waits here for the larger buffer, so that one look-up is asked once. */
static __thread struct overflow {
    struct question question;
    struct reply *reply;
    size_t size;
} *overflow;

static size_t body_bytes(const struct reply *reply) { return reply->addresses * sizeof(struct address) + reply->text_bytes; }

static int receive_all(int connection, void *into, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t count = recv(connection, (char *)into + done, length - done, 0);
        if (count == 0 || (count < 0 && errno != EINTR)) return 0;
        if (count > 0) done += count;
    }
    return 1;
}

static int connect_to_own_user(int connection) {
    while (connect(connection, (struct sockaddr *)&server, sizeof server) != 0) {
        if (errno != EINTR) return 0;
    }
    struct ucred peer;
    socklen_t length = sizeof peer;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &length) == 0 && peer.uid == geteuid();
}

static struct reply *converse(int connection, const struct question *question) {
    struct reply head;
    if (!connect_to_own_user(connection)) return NULL;
    if (send(connection, question, sizeof *question, MSG_NOSIGNAL) != sizeof *question) return NULL;
    if (!receive_all(connection, &head, sizeof head)) return NULL;
    struct reply *reply = malloc(sizeof head + body_bytes(&head));
    if (!reply) return NULL;
    *reply = head;
    if (receive_all(connection, reply->address, body_bytes(reply))) return reply;
    free(reply);
    return NULL;
}

static struct reply *ask(const struct question *question) {
    /* A child after fork has the callback's address, but none of the runtime's threads. */
    callback *answer = __atomic_load_n(&answerer, __ATOMIC_ACQUIRE);
    if (answer && answerer_process == getpid()) return answer(question);
    if (!server.sun_family) return NULL;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection < 0) return NULL;
    struct reply *reply = converse(connection, question);
    close(connection);
    return reply;
}

static struct reply *take_overflow(const struct question *question, size_t size) {
    if (!overflow) return NULL;
    struct reply *reply = overflow->reply;
    int is_retry = size > overflow->size && memcmp(&overflow->question, question, sizeof *question) == 0;
    free(overflow);
    overflow = NULL;
    if (is_retry) return reply;
    free(reply);
    return NULL;
}

static enum nss_status ask_for_room(const struct question *question, struct reply *reply, const struct call *call) {
    overflow = malloc(sizeof *overflow);
    if (overflow) *overflow = (struct overflow){*question, reply, call->size};
    else free(reply);
    *call->error = ERANGE;
    *call->host_error = NETDB_INTERNAL;
    return NSS_STATUS_TRYAGAIN;
}

static size_t tuples_bytes(const struct reply *reply) { return reply->addresses * sizeof(struct gaih_addrtuple); }

static void fill_tuples(const struct reply *reply, void *room, char *names, void *result) {
    struct gaih_addrtuple *tuples = room, **first = result;
    for (uint32_t i = 0; i < reply->addresses; i++) {
        const struct address *address = &reply->address[i];
        tuples[i] = (struct gaih_addrtuple){.name = i == 0 ? names : NULL, .family = address->family, .scopeid = address->scope};
        memcpy(tuples[i].addr, address->bytes, sizeof address->bytes);
        if (i > 0) tuples[i - 1].next = &tuples[i];
    }
    /* An older glibc brings the first tuple itself. */
    if (*first) **first = tuples[0];
    else *first = tuples;
}

static size_t entry_bytes(const struct reply *reply) {
    return (reply->names + reply->addresses + 1) * sizeof(char *) + reply->addresses * sizeof(struct in6_addr);
}

static void fill_entry(const struct reply *reply, void *room, char *names, void *result) {
    char **aliases = room, **addresses = aliases + reply->names;
    struct in6_addr *bytes = (struct in6_addr *)(addresses + reply->addresses + 1);
    char *name = names;
    for (uint32_t i = 0; i + 1 < reply->names; i++) {
        name += strlen(name) + 1;
        aliases[i] = name;
    }
    for (uint32_t i = 0; i < reply->addresses; i++) addresses[i] = memcpy(&bytes[i], reply->address[i].bytes, sizeof *bytes);
    aliases[reply->names - 1] = NULL;
    addresses[reply->addresses] = NULL;
    int family = reply->address[0].family;
    *(struct hostent *)result = (struct hostent){names, aliases, family, family == AF_INET ? 4 : 16, addresses};
}

/* One of the two shapes in which glibc takes a result. */
static const struct shape {
    size_t (*bytes)(const struct reply *);
    void (*fill)(const struct reply *, void *room, char *names, void *result);
} as_tuples = {tuples_bytes, fill_tuples}, as_entry = {entry_bytes, fill_entry};

static enum nss_status unavailable(const struct call *call) {
    *call->host_error = NO_RECOVERY;
    return NSS_STATUS_UNAVAIL;
}

static enum nss_status forward(int is_reverse, int family, const void *subject, size_t length, const struct shape *shape,
                               void *result, const struct call *call) {
    struct question question = {is_reverse, family, length, {0}};
    if (length > sizeof question.subject) return unavailable(call);
    memcpy(question.subject, subject, length);

    int callers_error = errno;
    struct reply *reply = take_overflow(&question, call->size);
    if (!reply) reply = ask(&question);
    errno = callers_error;
    if (!reply) return unavailable(call);

    enum nss_status status = reply->status;
    if (status == NSS_STATUS_SUCCESS) {
        size_t padding = -(uintptr_t)call->buffer % sizeof(void *);
        size_t before_names = padding + shape->bytes(reply);
        if (before_names + reply->text_bytes > call->size) return ask_for_room(&question, reply, call);
        char *names = memcpy(call->buffer + before_names, &reply->address[reply->addresses], reply->text_bytes);
        shape->fill(reply, call->buffer + padding, names, result);
        if (call->ttl) *call->ttl = reply->ttl;
    } else {
        *call->error = reply->error;
        h_errno = reply->host_error; /* Python reads it even after a reentrant call, since glibc's dns leaves it set. */
    }
    *call->host_error = reply->host_error;
    free(reply);
    return status;
}

enum nss_status _nss_hostwalk_gethostbyname4_r(const char *name, struct gaih_addrtuple **first, char *buffer, size_t size,
                                               int *error, int *host_error, int32_t *ttl) {
    return forward(0, AF_UNSPEC, name, strlen(name), &as_tuples, first, &(struct call){buffer, size, error, host_error, ttl});
}

enum nss_status _nss_hostwalk_gethostbyname3_r(const char *name, int family, struct hostent *entry, char *buffer, size_t size,
                                               int *error, int *host_error, int32_t *ttl, char **canonical_name) {
    struct call call = {buffer, size, error, host_error, ttl};
    if (family != AF_INET && family != AF_INET6) return unavailable(&call);
    enum nss_status status = forward(0, family, name, strlen(name), &as_entry, entry, &call);
    if (status == NSS_STATUS_SUCCESS && canonical_name) *canonical_name = entry->h_name;
    return status;
}

enum nss_status _nss_hostwalk_gethostbyname2_r(const char *name, int family, struct hostent *entry, char *buffer, size_t size,
                                               int *error, int *host_error) {
    return _nss_hostwalk_gethostbyname3_r(name, family, entry, buffer, size, error, host_error, NULL, NULL);
}

enum nss_status _nss_hostwalk_gethostbyname_r(const char *name, struct hostent *entry, char *buffer, size_t size, int *error,
                                              int *host_error) {
    return _nss_hostwalk_gethostbyname3_r(name, AF_INET, entry, buffer, size, error, host_error, NULL, NULL);
}

enum nss_status _nss_hostwalk_gethostbyaddr_r(const void *address, socklen_t length, int family, struct hostent *entry,
                                              char *buffer, size_t size, int *error, int *host_error) {
    return forward(1, family, address, length, &as_entry, entry, &(struct call){buffer, size, error, host_error, NULL});
}

/* Sets this process's hosts line, and who answers for the module; null for no one. Returns 0 on success. */
int hostwalk_attach(const char *hosts_line, callback *answer) {
    answerer_process = getpid();
    __atomic_store_n(&answerer, answer, __ATOMIC_RELEASE);
    return __nss_configure_lookup ? __nss_configure_lookup("hosts", hosts_line) : -1;
}

__attribute__((constructor)) static void join_run(void) {
    const char *path = secure_getenv("HOSTWALK_RUN_SOCKET"), *hosts_line = secure_getenv("HOSTWALK_RUN_SOURCES");
    if (!path || !hosts_line || strlen(path) >= sizeof server.sun_path) return;
    int callers_error = errno;
    server.sun_family = AF_UNIX;
    strcpy(server.sun_path, path);
    hostwalk_attach(hosts_line, NULL);
    errno = callers_error;
}
