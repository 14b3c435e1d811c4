/* Linked into the native command, for two steps of "hostwalk run" that managed code cannot take. */
#define _GNU_SOURCE
#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <unistd.h>

static sigset_t blocked, ignored;

/* It runs before the runtime, which takes some signals for itself and forgets how they were. */
__attribute__((constructor)) static void save_signals(void) {
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number < NSIG; number++) {
        struct sigaction action = {0};
        sigaction(number, NULL, &action);
        if (action.sa_handler == SIG_IGN) sigaddset(&ignored, number);
    }
}

/* Handlers may stay, since exec removes them. Setting SIGCHLD discards the one that the starter has left pending. */
void hostwalk_restore_signals(void) {
    signal(SIGPIPE, SIG_DFL);
    signal(SIGCHLD, SIG_DFL);
    for (int number = 1; number < NSIG; number++) {
        if (sigismember(&ignored, number) == 1) signal(number, SIG_IGN);
    }
    sigprocmask(SIG_SETMASK, &blocked, NULL);
}

/* As posix_spawn, but through a starter that exits at once, with 0 if it has started the program. */
int hostwalk_spawn_detached(pid_t *starter, const char *path, const posix_spawn_file_actions_t *actions,
                            const posix_spawnattr_t *attributes, char *const words[], char *const environment[]) {
    pid_t id = vfork();
    if (id == 0) _exit(posix_spawn(NULL, path, actions, attributes, words, environment));
    *starter = id;
    return id < 0 ? errno : 0;
}
