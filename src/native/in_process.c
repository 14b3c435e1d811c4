/* Takes a question to ProcessHook's callback, on a thread that can run managed code. */
#include "hostwalk.h"

#include <pthread.h>
#include <unistd.h>

/* Before glibc 2.34 they are in libpthread, which the runtime loads and a program under "hostwalk run" may lack. */
#pragma weak pthread_create
#pragma weak pthread_join
#pragma weak pthread_getattr_np
#pragma weak pthread_attr_getstack
#pragma weak pthread_attr_setstacksize
#pragma weak pthread_key_create
#pragma weak pthread_setspecific
FIRST_VERSION(pthread_create);
FIRST_VERSION(pthread_join);
FIRST_VERSION(pthread_getattr_np);
FIRST_VERSION(pthread_attr_getstack);
FIRST_VERSION(pthread_attr_setstacksize);
FIRST_VERSION(pthread_key_create);
FIRST_VERSION(pthread_setspecific);

/* The JIT and the garbage collector run on the caller's stack. */
enum { STACK_NEEDED = 256 << 10, STACK_GIVEN = 2 << 20 };

static answerer *callback;
static pid_t callback_process;
static pthread_key_t end_key;
static int has_end_key;

static __thread char *stack_start;
static __thread size_t stack_bytes;
static __thread enum { UNWATCHED, WATCHED, ENDING } thread_state;

static void on_thread_end(void *unused) {
    (void)unused;
    thread_state = ENDING;
}

/* A thread's first look-up may come from a key's destructor, when glibc has already run those of thread_local. The runtime's
   would then never run, and the next garbage collection would crash on the dead thread. */
static void run_late_destructors(void *unused) {
    (void)unused;
    if (thread_state == ENDING) return;
    void (*run_destructors)(void) = dlsym(RTLD_DEFAULT, "__call_tls_dtors");
    if (run_destructors) run_destructors();
}

/* The runtime lets go of a thread before that thread's last destructors and exit handlers, which may still look names up. */
static void watch_thread(void) {
    if (thread_state != UNWATCHED) return;
    thread_state = WATCHED;
    int (*at_thread_end)(void (*)(void *), void *, void *) = dlsym(RTLD_DEFAULT, "__cxa_thread_atexit_impl");
    if (at_thread_end) at_thread_end(on_thread_end, NULL, &callback);
    if (has_end_key) pthread_setspecific(end_key, &callback);
}

/* A coroutine's stack lies outside its thread's, and has no room that can be known. */
static int has_stack_room(void) {
    if (!stack_bytes) {
        pthread_attr_t attributes;
        if (pthread_getattr_np(pthread_self(), &attributes) != 0) return 0;
        pthread_attr_getstack(&attributes, (void **)&stack_start, &stack_bytes);
        pthread_attr_destroy(&attributes);
    }
    uintptr_t room = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stack_start;
    return room >= STACK_NEEDED && room < stack_bytes;
}

static void *call(void *question) {
    answerer *answer = __atomic_load_n(&callback, __ATOMIC_ACQUIRE);
    return answer ? answer(question) : NULL;
}

static struct reply *call_on_new_thread(const struct question *question) {
    pthread_attr_t attributes;
    pthread_t thread;
    void *reply = NULL;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_GIVEN);
    int error = pthread_create(&thread, &attributes, call, (void *)question);
    pthread_attr_destroy(&attributes);
    if (!error) pthread_join(thread, &reply);
    return reply;
}

/* A child after fork has the callback's address, but none of the runtime's threads. */
int has_callback(void) { return __atomic_load_n(&callback, __ATOMIC_ACQUIRE) && callback_process == getpid(); }

struct reply *ask_callback(const struct question *question) {
    if (thread_state == ENDING) return NULL;
    if (!has_stack_room()) return call_on_new_thread(question);
    struct reply *reply = call((void *)question);
    watch_thread();
    return reply;
}

/* Sets this process's hosts line, and who answers for the module; null for no one. Returns 0 on success. */
EXPORT int hostwalk_attach(const char *hosts_line, answerer *answer) {
    if (!has_end_key) has_end_key = pthread_key_create(&end_key, run_late_destructors) == 0;
    watch_thread();
    callback_process = getpid();
    __atomic_store_n(&callback, answer, __ATOMIC_RELEASE);
    return set_hosts_line(hosts_line);
}
