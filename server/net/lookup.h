/*
 * Finding a host's addresses. That may take for ever and cannot be interrupted, so it is done on a
 * thread that shares nothing but a socket: close that, and the look-up is forgotten.
 */
#ifndef ORDIS_SERVER_NET_LOOKUP_H
#define ORDIS_SERVER_NET_LOOKUP_H

#include "server/config/settings.h"
#include "server/net/socket.h"

enum { ADDRESSES_MAX = 16 };

struct addresses {
    int error; /* as from getaddrinfo */
    size_t count;
    union address items[ADDRESSES_MAX];
};

/* False unless the host is an IP address. */
bool lookup_numeric(const struct host_port *name, struct addresses *found);
/* A socket that becomes readable once there is an answer; or -1, with errno. */
int lookup_start(const struct host_port *name);
void lookup_finish(int fd, struct addresses *found);

#endif
