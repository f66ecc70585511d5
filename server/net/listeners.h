/* The sockets that clients connect to, and who is let in. */
#ifndef ORDIS_SERVER_NET_LISTENERS_H
#define ORDIS_SERVER_NET_LISTENERS_H

#include "server/net/socket.h"
#include "server/say.h"

struct server;

enum { LISTENERS_MAX = 16 };

struct listeners {
    struct listener {
        struct server *server;
        struct event *event;
        union address address;
    } items[LISTENERS_MAX + 1]; /* and the Unix socket */
    size_t count;
    uint16_t port;
    int spare; /* given up when there is no other descriptor to turn a client away with */
    bool resting;
};

bool listeners_open(struct server *server, struct fault *fault);
void listeners_close(struct server *server);
/* Says "ready on" and the addresses. */
void listeners_announce(const struct server *server);
void listeners_tick(struct server *server);
/* Cuts off those who were let in only to give a password, if there no longer is one. */
void listeners_review_strangers(struct server *server);
/* Raises the limit on open files to suit maxclients. Returns how many clients it allows. */
int64_t listeners_make_room(int64_t maxclients);

#endif
