/* The NSS module "hostwalk". It forwards each of glibc's questions to a callback in this process (in_process.c) or to a socket
   (under_run.c), and copies the reply into the caller's buffer. Without a reply it is unavailable, and glibc goes on to the
   system's own sources. */
#include "hostwalk.h"

#include <errno.h>
#include <netdb.h>
#include <nss.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

/* musl lacks it, and a program that has this library preloaded must still start there. */
#pragma weak __nss_configure_lookup

/* Before glibc 2.34 it is in libpthread, and a program without that cancels no thread. */
#pragma weak pthread_testcancel
FIRST_VERSION(pthread_testcancel);

/* The caller's buffer, and where the outcome goes. */
struct call {
    char *buffer;
    size_t size;
    int *error, *host_error;
    int32_t *ttl;
};

/* A reply that was too long waits here for the larger buffer, so that one look-up is asked once. */
static __thread struct overflow {
    struct question question;
    struct reply *reply;
    size_t size;
} *overflow;

static __thread int was_put_off;

/* Cancellation waits until the reply is freed: it cannot unwind through managed code, and would leak a socket. */
static struct reply *ask(struct question *question) {
    int cancellation;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    question->is_repeat = was_put_off;
    struct reply *reply = has_callback() ? ask_callback(question) : ask_helper(question);
    was_put_off = !question->is_repeat && reply && reply->status == NSS_STATUS_UNAVAIL;
    question->is_repeat = 0;
    pthread_setcancelstate(cancellation, NULL);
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

static enum nss_status forward(enum kind kind, int family, const void *subject, size_t length, const struct shape *shape,
                               void *result, const struct call *call) {
    struct question question = {kind, family, length, 0, {0}};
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
    if (pthread_testcancel) pthread_testcancel();
    return status;
}

EXPORT enum nss_status _nss_hostwalk_gethostbyname4_r(const char *name, struct gaih_addrtuple **first, char *buffer,
                                                      size_t size, int *error, int *host_error, int32_t *ttl) {
    struct call call = {buffer, size, error, host_error, ttl};
    return forward(ADDRESSES_OF_NAME, AF_UNSPEC, name, strlen(name), &as_tuples, first, &call);
}

EXPORT enum nss_status _nss_hostwalk_gethostbyname3_r(const char *name, int family, struct hostent *entry, char *buffer,
                                                      size_t size, int *error, int *host_error, int32_t *ttl, char **canonical) {
    struct call call = {buffer, size, error, host_error, ttl};
    if (family != AF_INET && family != AF_INET6) return unavailable(&call);
    enum nss_status status = forward(ADDRESSES_OF_NAME, family, name, strlen(name), &as_entry, entry, &call);
    if (status == NSS_STATUS_SUCCESS && canonical) *canonical = entry->h_name;
    return status;
}

EXPORT enum nss_status _nss_hostwalk_gethostbyname2_r(const char *name, int family, struct hostent *entry, char *buffer,
                                                      size_t size, int *error, int *host_error) {
    return _nss_hostwalk_gethostbyname3_r(name, family, entry, buffer, size, error, host_error, NULL, NULL);
}

EXPORT enum nss_status _nss_hostwalk_gethostbyname_r(const char *name, struct hostent *entry, char *buffer, size_t size,
                                                     int *error, int *host_error) {
    return _nss_hostwalk_gethostbyname3_r(name, AF_INET, entry, buffer, size, error, host_error, NULL, NULL);
}

EXPORT enum nss_status _nss_hostwalk_gethostbyaddr_r(const void *address, socklen_t length, int family, struct hostent *entry,
                                                     char *buffer, size_t size, int *error, int *host_error) {
    struct call call = {buffer, size, error, host_error, NULL};
    return forward(NAME_OF_ADDRESS, family, address, length, &as_entry, entry, &call);
}

int set_hosts_line(const char *line) { return __nss_configure_lookup ? __nss_configure_lookup("hosts", line) : -1; }
