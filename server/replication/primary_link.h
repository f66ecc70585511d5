/* A replica's connection to its primary. It keeps trying for as long as the server is a replica. */
#ifndef ORDIS_SERVER_REPLICATION_PRIMARY_LINK_H
#define ORDIS_SERVER_REPLICATION_PRIMARY_LINK_H

#include <event2/event_struct.h>

#include "server/net/socket.h"
#include "server/replication/replication.h"
#include "server/system/job.h"

enum link_state {
    LINK_RESTING,
    LINK_RESOLVING,
    LINK_CONNECTING,
    LINK_AUTHENTICATING, /* AUTH's reply is due, and then the greeting's */
    LINK_GREETING,
    LINK_COPYING,
    LINK_UP,
};

struct primary_link {
    struct replication *replication;
    struct env *env;
    enum link_state state;
    int fd;
    struct event event;
    struct buffer in, out;
    int64_t retry_at, spoke_at;
    int64_t heard_at;   /* by clock.awake */
    int64_t down_since; /* 0 if it has never been up */
    uint64_t acknowledged;
    struct fault error; /* the last, until the link is up */

    bool has_copy; /* the data is a primary's, whole, if perhaps stale */
    bool torn;     /* memory ran out in the middle of a frame */

    /* A full copy grows beside the data, and replaces it only when it is complete. */
    struct {
        struct keyspace *ks;
        char id[ID_LENGTH + 1];
        uint64_t offset;
    } copy;

    struct job resolver;
    struct {
        char host[HOST_MAX];
        unsigned attempts; /* each takes the host's next address */
        union address address;
        int error;
    } lookup;
};

struct primary_link *link_new(struct replication *r);
void link_free(struct primary_link *link);

/* Drops the connection, to go by the settings as they are now. */
void link_restart(struct primary_link *link);
/* Drops the connection, to try again shortly. Returns false. */
__attribute__((format(printf, 2, 3))) bool link_fail(struct primary_link *link, const char *format,
                                                     ...);
void link_tick(struct primary_link *link);
/* Tells the primary how far the committed changes have come. */
void link_acknowledge(struct primary_link *link);

/* ---- receive.c ---- */

/* Acts on all that is whole in link->in. */
void link_receive(struct primary_link *link);
void link_drop_copy(struct primary_link *link);

#endif
