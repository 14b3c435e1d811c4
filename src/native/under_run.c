/* The module as "hostwalk run" preloads it. It takes questions to the helper's socket. A look-up that would pass the helper by
   fails in a strict run, and is told on standard error in any. To see those, it wraps the functions that send DNS queries. */
#include "hostwalk.h"

#include <errno.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/in.h>
#include <nss.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

FIRST_VERSION(dladdr);

static struct sockaddr_un helper;
static char hosts_path[sizeof helper.sun_path + sizeof ".hosts"];
static int may_send_queries;
const char *module_path, *hosts_file = hosts_path;
int is_strict;

/* What the helper needs of a process's environment. */
static const char *const variables[] = {"LOCALDOMAIN=", "RES_OPTIONS=", "HOSTALIASES=", "RESOLV_MULTI=", "RESOLV_HOST_CONF=",
                                        "PATH=",        "GODEBUG=",     "LD_PRELOAD=",  "HOSTWALK_RUN_SOCKET=", NULL};

static struct iovec part(const char *text) { return (struct iovec){(void *)text, strlen(text)}; }

/* A program's name may hold anything, so all but printable ASCII is escaped. */
void tell(const char *fact) {
    char name[4 * NAME_MAX + 1], *end = name;
    for (const unsigned char *next = (void *)program_invocation_short_name; *next && end + 4 < name + sizeof name; next++) {
        const char escape[] = {'\\', 'x', "0123456789abcdef"[*next >> 4], "0123456789abcdef"[*next & 15]};
        end = *next >= ' ' && *next <= '~' ? mempcpy(end, next, 1) : mempcpy(end, escape, sizeof escape);
    }
    *end = 0;
    int callers_error = errno;
    const char *effect = is_strict ? ". That fails, since it would not get the answers that you chose; "
                                     "--allow-unreached allows it.\n"
                                   : ", so the options of \"hostwalk run\" have no effect there.\n";
    struct iovec line[] = {part("hostwalk: "), part(name), part(fact), part(effect)};
    (void)!writev(STDERR_FILENO, line, 4);
    errno = callers_error;
}

void tell_once(const char *fact) {
    static int has_told;
    if (helper.sun_family && !__atomic_exchange_n(&has_told, 1, __ATOMIC_RELAXED)) tell(fact);
}

static int send_all(int connection, const void *bytes, size_t length) {
    for (size_t done = 0; done < length;) {
        ssize_t count = send(connection, (const char *)bytes + done, length - done, MSG_NOSIGNAL);
        if (count < 0 && errno != EINTR) return 0;
        if (count > 0) done += count;
    }
    return 1;
}

static size_t receive(int connection, void *into, size_t length) {
    size_t done = 0;
    while (done < length) {
        ssize_t count = recv(connection, (char *)into + done, length - done, 0);
        if (count == 0 || (count < 0 && errno != EINTR)) break;
        if (count > 0) done += count;
    }
    return done;
}

/* Returns 0 or the error number. A helper of another user is not trusted. */
static int send_question(int connection, const struct question *question, char *const *environment) {
    while (connect(connection, (struct sockaddr *)&helper, sizeof helper) != 0) {
        if (errno != EINTR) return errno;
    }
    struct ucred peer;
    socklen_t length = sizeof peer;
    if (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &length) != 0 || peer.uid != geteuid()) return EACCES;
    if (!send_all(connection, question, sizeof *question)) return errno;
    for (char *const *entry = environment; entry && *entry; entry++) {
        for (const char *const *name = variables; *name; name++) {
            if (strncmp(*entry, *name, strlen(*name)) == 0) send_all(connection, *entry, strlen(*entry) + 1);
        }
    }
    return shutdown(connection, SHUT_WR) == 0 ? 0 : errno;
}

/* Whatever the helper sends last is a line for the user. With standard error closed, the connection may have its number. */
static void relay_notice(int connection) {
    char text[2048];
    size_t length = receive(connection, text, sizeof text);
    if (length && connection != STDERR_FILENO) (void)!write(STDERR_FILENO, text, length);
}

static struct reply *receive_reply(int connection) {
    struct reply head;
    if (receive(connection, &head, sizeof head) != sizeof head) return NULL;
    size_t body_bytes = head.addresses * sizeof(struct address) + head.text_bytes;
    struct reply *reply = malloc(sizeof head + body_bytes);
    if (!reply) return NULL;
    *reply = head;
    if (receive(connection, reply->address, body_bytes) == body_bytes) return reply;
    free(reply);
    return NULL;
}

/* After this reply glibc asks no other source. */
static struct reply *final_failure(void) {
    struct reply *reply = malloc(sizeof *reply);
    if (!reply) abort();
    *reply = (struct reply){.status = NSS_STATUS_NOTFOUND, .host_error = NO_RECOVERY, .error = ENOENT};
    return reply;
}

struct reply *ask_helper(const struct question *question) {
    if (!helper.sun_family) return NULL;
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    int error = connection < 0 ? errno : send_question(connection, question, environ);
    struct reply *reply = error ? NULL : receive_reply(connection);
    if (reply) relay_notice(connection);
    if (connection >= 0) close(connection);
    if (reply) return reply;
    tell_once(error == EACCES ? " looks a name up as another user" : " cannot reach the helper for a look-up");
    return is_strict ? final_failure() : NULL;
}

/* It may run after vfork or in a signal handler, so it allocates nothing. Unless the run is strict, a helper that hangs holds no
   program up for long. */
enum admission ask_about_program(const char *path, char *const *environment) {
    if (!helper.sun_family || (strchr(path, '/') && access(path, X_OK) != 0)) return START;
    struct question question = {REACH_OF_PROGRAM, 0, strlen(path), 0, {0}};
    int fits = strlen(path) <= sizeof question.subject;
    int connection = fits ? socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0) : -1;
    unsigned char verdict = START;
    int has_verdict = 0;
    if (connection >= 0) {
        memcpy(question.subject, path, question.length);
        struct timeval patience = {.tv_sec = is_strict ? 0 : 2};
        setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        has_verdict = send_question(connection, &question, environment) == 0 && receive(connection, &verdict, 1) == 1;
        if (has_verdict) relay_notice(connection);
        close(connection);
    }
    if (has_verdict || !is_strict) return verdict;
    tell(" starts a program where it cannot reach the helper, as under another user");
    return REFUSE;
}

/* Whether a query of the program's own must fail. */
static int bars_own_query(void) {
    if (may_send_queries) return 0;
    tell_once(" talks to a name server itself");
    if (is_strict) errno = EACCES, h_errno = NO_RECOVERY;
    return is_strict;
}

static int bars_name_server(const struct sockaddr *address, socklen_t length) {
    if (!helper.sun_family || !address || length < sizeof(struct sockaddr_in)) return 0;
    /* The port has the same place in both families. */
    struct sockaddr_in to;
    memcpy(&to, address, sizeof to);
    return (to.sin_family == AF_INET || to.sin_family == AF_INET6) && to.sin_port == htons(53) && bars_own_query();
}

/* Defines a function that fails if it is barred, and else calls the one that it hides.
   Before glibc 2.34, res_query was __res_query. */
#define WRAP(type, name, alias, parameters, arguments, is_barred)                                                                \
    EXPORT type name parameters {                                                                                                \
        static type(*next) parameters;                                                                                           \
        if (!next) next = dlsym(RTLD_NEXT, #name);                                                                               \
        if (!next) next = dlsym(RTLD_NEXT, #alias);                                                                              \
        return next && !(is_barred) ? next arguments : -1;                                                                       \
    }
#define WRAP_QUERY(name, parameters, arguments)                                                                                  \
    WRAP(int, name, __##name, parameters, arguments, bars_own_query())                                                           \
    WRAP(int, __##name, name, parameters, arguments, bars_own_query())

WRAP(int, connect, connect, (int socket, __CONST_SOCKADDR_ARG to, socklen_t length), (socket, to, length),
     bars_name_server(to.__sockaddr__, length))
WRAP(ssize_t, sendto, sendto, (int socket, const void *bytes, size_t count, int flags, __CONST_SOCKADDR_ARG to, socklen_t length),
     (socket, bytes, count, flags, to, length), bars_name_server(to.__sockaddr__, length))
WRAP(ssize_t, sendmsg, sendmsg, (int socket, const struct msghdr *message, int flags), (socket, message, flags),
     message && bars_name_server(message->msg_name, message->msg_namelen))

WRAP_QUERY(res_query, (const char *name, int class, int type, void *reply, int size), (name, class, type, reply, size))
WRAP_QUERY(res_search, (const char *name, int class, int type, void *reply, int size), (name, class, type, reply, size))
WRAP_QUERY(res_send, (const void *query, int length, void *reply, int size), (query, length, reply, size))
WRAP_QUERY(res_nquery, (void *state, const char *name, int class, int type, void *reply, int size),
           (state, name, class, type, reply, size))
WRAP_QUERY(res_nsearch, (void *state, const char *name, int class, int type, void *reply, int size),
           (state, name, class, type, reply, size))
WRAP_QUERY(res_nsend, (void *state, const void *query, int length, void *reply, int size), (state, query, length, reply, size))

/* AddressSanitizer refuses to start behind a preloaded library, for fear that it replaces malloc. This one does not. */
EXPORT __attribute__((no_sanitize_address)) const char *__asan_default_options(void) { return "verify_asan_link_order=0"; }

__attribute__((constructor)) static void join_run(void) {
    const char *path = secure_getenv("HOSTWALK_RUN_SOCKET"), *hosts_line = secure_getenv("HOSTWALK_RUN_SOURCES");
    if (!path || !hosts_line || strlen(path) >= sizeof helper.sun_path) return;
    int callers_error = errno;
    helper.sun_family = AF_UNIX;
    strcpy(helper.sun_path, path);
    strcpy(stpcpy(hosts_path, path), ".hosts");
    const char *strictness = secure_getenv("HOSTWALK_RUN_STRICT");
    /* The helper of a run inside this one asks the name servers for it. */
    may_send_queries = secure_getenv("HOSTWALK_RUN_HELPER") != NULL;
    is_strict = strictness && strictness[0] == '1';
    Dl_info module = {0};
    dladdr(&helper, &module);
    module_path = module.dli_fname;
    set_hosts_line(hosts_line);
    errno = callers_error;
}
