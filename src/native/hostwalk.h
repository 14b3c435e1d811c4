/* What the module's files share. src/Hostwalk/Clients/Hooking has the other side of both structures. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stddef.h>
#include <stdint.h>

#define EXPORT __attribute__((visibility("default")))

/* glibc 2.34 gave some functions new versions. Asking for the first lets the module load on older systems too. */
#ifdef __x86_64__
#define FIRST_VERSION(name) __asm__(".symver " #name "," #name "@GLIBC_2.2.5")
#else
#define FIRST_VERSION(name) __asm__(".symver " #name "," #name "@GLIBC_2.17")
#endif

FIRST_VERSION(dlsym);

enum kind { ADDRESSES_OF_NAME, NAME_OF_ADDRESS, REACH_OF_PROGRAM };

/* The helper's answer to REACH_OF_PROGRAM is one byte. */
enum admission { START, REFUSE, START_WITH_HOSTS_FILE };

struct question {
    int32_t kind, family, length;
    int32_t is_repeat;  /* whether this thread's last question was put off */
    char subject[1024]; /* a name, the bytes of an address, or a path */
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

/* Each gives a reply from malloc, or null to leave the question to the system. */
typedef struct reply *answerer(const struct question *);
answerer ask_callback, ask_helper;

int has_callback(void);
int set_hosts_line(const char *line);

/* What under_run.c offers to starting.c. A run is strict if a look-up that would pass its helper by must fail instead. */
extern int is_strict;
extern const char *module_path, *hosts_file;
void tell(const char *fact);
void tell_once(const char *fact);
enum admission ask_about_program(const char *path, char *const *environment);
