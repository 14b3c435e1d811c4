/* Wraps the functions that start a program under "hostwalk run". The helper says whether the program may start, and whether it
   needs a hosts file of its own. All of this may run after vfork, so it allocates nothing. */
#include "hostwalk.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#define SHELL "/bin/sh"

/* One way to start a program: by execve or posix_spawn, with or without a search of PATH. */
struct start {
    void *function;
    int is_spawn;
    pid_t *id;
    const posix_spawn_file_actions_t *actions;
    const posix_spawnattr_t *attributes;
};

/* dlsym may allocate, so the hidden functions are found before any vfork. */
static void *hidden_execve, *hidden_execvpe, *hidden_posix_spawn, *hidden_posix_spawnp;

static size_t count_of(char *const *list) {
    size_t count = 0;
    while (list && list[count]) count++;
    return count;
}

static int write_file(const char *path, const char *text) {
    int file = open(path, O_WRONLY | O_CLOEXEC);
    int is_written = file >= 0 && write(file, text, strlen(text)) >= 0;
    if (file >= 0) close(file);
    return is_written;
}

static int map_to_itself(const char *path, unsigned id) {
    char line[32];
    snprintf(line, sizeof line, "%u %u 1", id, id);
    return write_file(path, line);
}

/* A user who is not root may mount only in a user namespace, and keeps the same IDs there. */
static int enter_own_mounts(void) {
    uid_t user = geteuid();
    gid_t group = getegid();
    if (unshare(CLONE_NEWNS) == 0) return 1;
    return unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0 && write_file("/proc/self/setgroups", "deny") &&
           map_to_itself("/proc/self/uid_map", user) && map_to_itself("/proc/self/gid_map", group);
}

/* As a slave, the namespace still gets the host's new mounts, and gives it none of its own. */
static int mount_hosts_file(void) {
    return enter_own_mounts() && mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) == 0 &&
           mount(hosts_file, "/etc/hosts", NULL, MS_BIND, NULL) == 0;
}

/* The entry LD_PRELOAD, if it names a module that a child cannot see, as in a chroot or once /tmp is cleaned. */
static const char *lost_preload(char *const *environment) {
    if (!module_path || access(module_path, R_OK) == 0) return NULL;
    for (char *const *entry = environment; entry && *entry; entry++) {
        if (strncmp(*entry, "LD_PRELOAD=", strlen("LD_PRELOAD=")) == 0 && strstr(*entry, module_path)) return *entry;
    }
    return NULL;
}

static enum admission admit(const char *path, char *const *environment) {
    if (!lost_preload(environment)) return ask_about_program(path, environment);
    tell_once(" cannot see the run's folder when it starts a program");
    return is_strict ? REFUSE : START;
}

static int call_hidden(const struct start *start, const char *path, char *const *words, char *const *environment) {
    if (!start->is_spawn) return ((__typeof__(execve) *)start->function)(path, words, environment);
    return ((__typeof__(posix_spawn) *)start->function)(start->id, path, start->actions, start->attributes, words, environment);
}

/* The loader would complain of a module that is not there. */
static int start_without_module(const struct start *start, const char *path, char *const *words, char *const *environment,
                                const char *preload) {
    size_t count = count_of(environment);
    char *copy[count + 1], shorter[strlen(preload)];
    const char *module = strstr(preload, module_path);
    strcpy(mempcpy(shorter, preload, module - preload), module + strlen(module_path));
    for (size_t i = 0; i <= count; i++) copy[i] = environment[i] == preload ? shorter : environment[i];
    return call_hidden(start, path, words, copy);
}

/* Only a process with one thread can make the mount, and it must be the new one. So a shell comes between, and does it. */
static int start_through_shell(const struct start *start, const char *path, char *const *words, char *const *environment) {
    size_t count = count_of(words);
    char *longer[count + 5];
    char **rest = mempcpy(longer, (const char *[]){SHELL, "-c", "exec \"$0\" \"$@\"", path}, 4 * sizeof(char *));
    for (size_t i = 1; i < count; i++) *rest++ = words[i];
    *rest = NULL;
    return call_hidden(start, SHELL, longer, environment);
}

static int start_program(const struct start *start, const char *path, char *const *words, char *const *environment) {
    enum admission verdict = admit(path, environment);
    if (verdict == START_WITH_HOSTS_FILE && start->is_spawn) return start_through_shell(start, path, words, environment);
    if (verdict == START_WITH_HOSTS_FILE && !mount_hosts_file()) {
        tell(" starts a program that only a mount of the hosts file would reach, and the system allows none");
        verdict = is_strict ? REFUSE : START;
    }
    if (verdict == REFUSE) {
        errno = EACCES;
        return start->is_spawn ? EACCES : -1;
    }
    const char *lost = lost_preload(environment);
    return lost ? start_without_module(start, path, words, environment, lost) : call_hidden(start, path, words, environment);
}

/* Another library's constructor may start a program before this one has run. */
__attribute__((constructor)) static void find_hidden(void) {
    if (hidden_posix_spawnp) return;
    hidden_execve = dlsym(RTLD_NEXT, "execve");
    hidden_execvpe = dlsym(RTLD_NEXT, "execvpe");
    hidden_posix_spawn = dlsym(RTLD_NEXT, "posix_spawn");
    hidden_posix_spawnp = dlsym(RTLD_NEXT, "posix_spawnp");
}

static int execute(void **hidden, const char *path, char *const *words, char *const *environment) {
    find_hidden();
    return start_program(&(struct start){.function = *hidden}, path, words, environment);
}

EXPORT int execve(const char *path, char *const words[], char *const given[]) {
    return execute(&hidden_execve, path, words, given);
}

EXPORT int execvpe(const char *name, char *const words[], char *const given[]) {
    return execute(&hidden_execvpe, name, words, given);
}

EXPORT int execv(const char *path, char *const words[]) { return execute(&hidden_execve, path, words, environ); }
EXPORT int execvp(const char *name, char *const words[]) { return execute(&hidden_execvpe, name, words, environ); }

/* Defines a function that takes the words as its own arguments, and perhaps an environment after them. */
#define WRAP_LIST(name, hidden, takes_environment)                                                                               \
    EXPORT int name(const char *path, const char *first, ...) {                                                                  \
        va_list list;                                                                                                            \
        size_t count = 1;                                                                                                        \
        va_start(list, first);                                                                                                   \
        while (va_arg(list, char *)) count++;                                                                                    \
        va_end(list);                                                                                                            \
        char *words[count + 1];                                                                                                  \
        va_start(list, first);                                                                                                   \
        for (size_t i = 0; i <= count; i++) words[i] = i == 0 ? (char *)first : va_arg(list, char *);                            \
        char *const *environment = takes_environment ? va_arg(list, char **) : environ;                                          \
        va_end(list);                                                                                                            \
        return execute(&hidden, path, words, environment);                                                                       \
    }

WRAP_LIST(execl, hidden_execve, 0)
WRAP_LIST(execle, hidden_execve, 1)
WRAP_LIST(execlp, hidden_execvpe, 0)

#define WRAP_SPAWN(name)                                                                                                         \
    EXPORT int name(pid_t *id, const char *path, const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes, \
                    char *const words[], char *const given[]) {                                                                  \
        find_hidden();                                                                                                           \
        return start_program(&(struct start){hidden_##name, 1, id, actions, attributes}, path, words, given);                    \
    }

WRAP_SPAWN(posix_spawn)
WRAP_SPAWN(posix_spawnp)

/* Defines a function that glibc carries out by calls of its own, which cannot be changed. It can only be refused. */
#define WRAP_OPAQUE(type, name, parameters, arguments, path, environment, failure)                                               \
    EXPORT type name parameters {                                                                                                \
        __typeof__(name) *next = dlsym(RTLD_NEXT, #name);                                                                        \
        if (!is_strict || admit(path, environment) == START) return next arguments;                                              \
        errno = EACCES;                                                                                                          \
        return failure;                                                                                                          \
    }

static const char *path_of(int descriptor, char *path, size_t size) {
    snprintf(path, size, "/proc/%d/fd/%d", getpid(), descriptor);
    return path;
}

WRAP_OPAQUE(int, system, (const char *line), (line), SHELL, environ, -1)
WRAP_OPAQUE(FILE *, popen, (const char *line, const char *mode), (line, mode), SHELL, environ, NULL)
WRAP_OPAQUE(int, fexecve, (int file, char *const words[], char *const given[]), (file, words, given),
            path_of(file, (char[48]){0}, 48), given, -1)
