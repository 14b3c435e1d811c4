/* The two addresses that the responder gives for every name. */
#include <netinet/in.h>
#include <string.h>

enum { FOUR = 1, SIX = 2, BOTH = FOUR | SIX, WRONG = 4 };

static int which(const struct sockaddr *address) {
    static const unsigned char four[4] = {198, 51, 100, 7}, six[16] = {0x20, 1, 0x0d, 0xb8, 0, 7, [15] = 7};
    if (address->sa_family == AF_INET) return memcmp(&((struct sockaddr_in *)address)->sin_addr, four, 4) ? WRONG : FOUR;
    return memcmp(&((struct sockaddr_in6 *)address)->sin6_addr, six, 16) ? WRONG : SIX;
}
