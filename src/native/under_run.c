/* The module as "hostwalk run" preloads it. It takes questions to the helper's socket, and says on standard error when a look-up
   will pass it by. For that it wraps a few functions, each of which then calls the one that it hides. */
#include "hostwalk.h"

#include <errno.h>
#include <netinet/in.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

FIRST_VERSION(dladdr);

static struct sockaddr_un helper;
static const char *module_path;

/* What the helper needs of a process's environment. */
static const char *const variables[] = {"LOCALDOMAIN=", "RES_OPTIONS=", "HOSTALIASES=", "RESOLV_MULTI=", "RESOLV_HOST_CONF=",
                                        "PATH=",        "GODEBUG=",     "LD_PRELOAD=",  NULL};

static struct iovec part(const char *text) { return (struct iovec){(void *)text, strlen(text)}; }

static void tell_once(const char *cause) {
    static int has_told;
    if (!helper.sun_family || __atomic_exchange_n(&has_told, 1, __ATOMIC_RELAXED)) return;
    int callers_error = errno;
    struct iovec line[] = {part("hostwalk: "), part(program_invocation_short_name), part(cause)};
    (void)!writev(STDERR_FILENO, line, 3);
    errno = callers_error;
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
    char text[512];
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

struct reply *ask_helper(const struct question *question) {
    int connection = helper.sun_family ? socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0) : -1;
    if (connection < 0) return NULL;
    int error = send_question(connection, question, environ);
    struct reply *reply = error ? NULL : receive_reply(connection);
    if (reply) relay_notice(connection);
    close(connection);
    if (error == EACCES) tell_once(" runs as another user, so the system's resolver answers it.\n");
    else if (!reply) tell_once(" cannot reach the helper of \"hostwalk run\", so the system's resolver answers it.\n");
    return reply;
}

/* It may run after vfork or in a signal handler, so it allocates nothing. A helper that hangs holds no program up for long. */
static void ask_about_program(const char *path, char *const *environment) {
    struct question question = {REACH_OF_PROGRAM, 0, strlen(path), 0, {0}};
    if (!helper.sun_family || strlen(path) > sizeof question.subject) return;
    if (strchr(path, '/') && access(path, X_OK) != 0) return;
    memcpy(question.subject, path, question.length);
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection < 0) return;
    struct timeval patience = {.tv_sec = 2};
    setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (send_question(connection, &question, environment) == 0) relay_notice(connection);
    close(connection);
}

/* The loader would complain of a module that a child cannot see, as in a chroot or with a /tmp of its own. */
static const char *lost_preload(char *const *environment) {
    if (!module_path || access(module_path, R_OK) == 0) return NULL;
    for (char *const *entry = environment; entry && *entry; entry++) {
        if (strncmp(*entry, "LD_PRELOAD=", strlen("LD_PRELOAD=")) == 0 && strstr(*entry, module_path)) return *entry;
    }
    return NULL;
}

static size_t count_of(char *const *environment) {
    size_t count = 0;
    while (environment[count]) count++;
    return count;
}

static char *const *without_module(char *const *environment, const char *preload, char **copy, char *shorter) {
    const char *module = strstr(preload, module_path);
    memcpy(shorter, preload, module - preload);
    strcpy(shorter + (module - preload), module + strlen(module_path));
    size_t count = count_of(environment);
    for (size_t i = 0; i <= count; i++) copy[i] = environment[i] == preload ? shorter : environment[i];
    tell_once(" cannot see the folder of \"hostwalk run\", so the system's resolver answers its children.\n");
    return copy;
}

static void tell_of_own_queries(void) { tell_once(" talks to a name server itself, and \"hostwalk run\" has no say in that.\n"); }

static void tell_if_name_server(const struct sockaddr *address, socklen_t length) {
    if (!helper.sun_family || !address || length < sizeof(struct sockaddr_in)) return;
    /* The port has the same place in both families. */
    struct sockaddr_in to;
    memcpy(&to, address, sizeof to);
    if ((to.sin_family == AF_INET || to.sin_family == AF_INET6) && to.sin_port == htons(53)) tell_of_own_queries();
}

/* Defines a function that runs a statement, and then the function that it hides. Before glibc 2.34, res_query was __res_query. */
#define WRAP(type, name, alias, parameters, arguments, statement)                                                                \
    EXPORT type name parameters {                                                                                                \
        static type(*next) parameters;                                                                                           \
        if (!next) next = dlsym(RTLD_NEXT, #name);                                                                               \
        if (!next) next = dlsym(RTLD_NEXT, #alias);                                                                              \
        statement;                                                                                                               \
        return next ? next arguments : -1;                                                                                       \
    }
#define WRAP_QUERY(name, parameters, arguments)                                                                                  \
    WRAP(int, name, __##name, parameters, arguments, tell_of_own_queries())                                                      \
    WRAP(int, __##name, name, parameters, arguments, tell_of_own_queries())

/* Defines a function that starts a program, through one that takes an environment. */
#define WRAP_START(name, target, given, parameters, arguments)                                                                   \
    EXPORT int name parameters {                                                                                                 \
        static __typeof__(target) *next;                                                                                         \
        if (!next) next = dlsym(RTLD_NEXT, #target);                                                                             \
        const char *lost = lost_preload(given);                                                                                  \
        char *copy[lost ? count_of(given) + 1 : 1], shorter[lost ? strlen(lost) : 1];                                            \
        char *const *environment = lost ? without_module(given, lost, copy, shorter) : given;                                    \
        ask_about_program(path, environment);                                                                                    \
        return next arguments;                                                                                                   \
    }
#define WRAP_SPAWN(name)                                                                                                         \
    WRAP_START(name, name, given,                                                                                                \
               (pid_t *id, const char *path, const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes,     \
                char *const words[], char *const given[]),                                                                       \
               (id, path, actions, attributes, words, environment))

WRAP_START(execve, execve, given, (const char *path, char *const words[], char *const given[]), (path, words, environment))
WRAP_START(execv, execve, environ, (const char *path, char *const words[]), (path, words, environment))
WRAP_START(execvp, execvpe, environ, (const char *path, char *const words[]), (path, words, environment))
WRAP_SPAWN(posix_spawn)
WRAP_SPAWN(posix_spawnp)

WRAP(int, connect, connect, (int socket, __CONST_SOCKADDR_ARG to, socklen_t length), (socket, to, length),
     tell_if_name_server(to.__sockaddr__, length))
WRAP(ssize_t, sendto, sendto, (int socket, const void *bytes, size_t count, int flags, __CONST_SOCKADDR_ARG to, socklen_t length),
     (socket, bytes, count, flags, to, length), tell_if_name_server(to.__sockaddr__, length))
WRAP(ssize_t, sendmsg, sendmsg, (int socket, const struct msghdr *message, int flags), (socket, message, flags),
     if (message) tell_if_name_server(message->msg_name, message->msg_namelen))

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
    Dl_info module = {0};
    dladdr(&helper, &module);
    module_path = module.dli_fname;
    set_hosts_line(hosts_line);
    errno = callers_error;
}
