/* The sockets that clients connect to, and who is let in. */
#ifndef ORDIS_SERVER_NET_LISTENERS_H
#define ORDIS_SERVER_NET_LISTENERS_H

#include "server/net/connection.h"

enum { LISTENERS_MAX = 16 };

struct listeners {
    struct connections *connections; /* which those who are let in join */
    const struct settings *settings;
    struct listener {
        struct listeners *all;
        struct event *event;
        union address address;
        bool is_secure;
    } items[2 * LISTENERS_MAX + 1]; /* each address twice, and the Unix socket */
    size_t count;
    uint16_t port; /* for plain text, or 0 */
    int spare;     /* given up when there is no other descriptor to turn a client away with */
    bool resting;
};

void listeners_init(struct listeners *all, struct connections *connections);
bool listeners_open(struct listeners *all, struct fault *fault);
void listeners_close(struct listeners *all);
/* Says "ready on" and the addresses. */
void listeners_announce(const struct listeners *all);
/* The port to tell others of: of the kind that they speak, or else of the other. */
uint16_t listeners_port(const struct listeners *all, bool for_tls);
/* Whether that is this very server, as far as shows without a look-up or a connection. */
bool listeners_include(const struct listeners *all, const struct host_port *name);
/* Lets in those who are waiting, without the event loop. */
void listeners_accept_now(struct listeners *all);
void listeners_tick(struct listeners *all);
/* Cuts off those who were let in only to give a password, if there no longer is one. */
void listeners_enforce_protected_mode(struct listeners *all);
/* Raises the limit on open files to suit maxclients. Returns how many clients it allows. */
int64_t listeners_make_room(int64_t maxclients);

#endif
