/* Takes the NSS module through replies of every size up to 300 addresses, on a large stack and a small one. */
#include "hostwalk.h"

#include <netdb.h>
#include <nss.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int hostwalk_attach(const char *hosts_line, answerer *answer);

/* The name "n12" has 12 addresses and one alias. */
static struct reply *answer(const struct question *question) {
    static const char names[] = "canonical\0alias";
    uint32_t count = atoi(question->subject + 1);
    struct reply *reply = calloc(1, sizeof *reply + count * sizeof(struct address) + sizeof names);
    *reply = (struct reply){NSS_STATUS_SUCCESS, 0, 0, 1, count, 2, sizeof names};
    for (uint32_t i = 0; i < count; i++) reply->address[i] = (struct address){AF_INET, {192, 0, i >> 8, i}, 0};
    memcpy(&reply->address[count], names, sizeof names);
    return reply;
}

static void *ask_all(void *unused) {
    for (int count = 1; count <= 300; count++) {
        char name[8];
        snprintf(name, sizeof name, "n%d", count);
        struct hostent *host = gethostbyname(name);
        if (!host || !host->h_addr_list[count - 1] || host->h_addr_list[count] || strcmp(host->h_aliases[0], "alias")) exit(1);

        struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *list;
        if (getaddrinfo(name, NULL, &hints, &list)) exit(2);
        int found = 0;
        for (struct addrinfo *each = list; each; each = each->ai_next) found++;
        freeaddrinfo(list);
        if (found != count) exit(3);
    }
    return unused;
}

int main(void) {
    pthread_attr_t small;
    pthread_t thread;
    if (hostwalk_attach("hostwalk", answer)) return 4;
    ask_all(NULL);
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 192 << 10);
    return pthread_create(&thread, &small, ask_all, NULL) || pthread_join(thread, NULL);
}
