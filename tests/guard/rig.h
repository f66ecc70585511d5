/* A server in this process, whose clients are socket pairs and whose turns the test calls. */
#ifndef ORDIS_TESTS_GUARD_RIG_H
#define ORDIS_TESTS_GUARD_RIG_H

#include "server/loop.h"

struct rig_client {
    struct server *server;
    uint64_t id;
    int fd;
};

/* In a program linked with --wrap=clock_gettime, what the server's clocks say, in milliseconds. */
extern int64_t rig_now;

/* These abort if they cannot do it. */
struct server *rig_start(const struct tree_kind *tree);
struct server *rig_start_with(const struct tree_kind *tree, unsigned databases);
struct rig_client rig_connect(struct server *server);
/* Close the clients' sockets first. False if the data's memory did not all come back. */
bool rig_stop(struct server *server);

/* False if the server has closed the connection. */
bool rig_send(const struct rig_client *client, struct slice bytes);
/* Runs turns until the server has nothing left to do, and appends what the client was sent. */
void rig_receive(const struct rig_client *client, struct buffer *to);

/* Lets `spared` allocations through, then refuses one; or if `lasting`, all the rest. */
struct famine {
    size_t spared;
    bool lasting, struck;
};

/* NULL ends it. */
void rig_starve(struct heap *heap, struct famine *famine);

#endif
