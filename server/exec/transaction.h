/* What a client has between MULTI and EXEC, and the keys that it watches. */
#ifndef ORDIS_SERVER_EXEC_TRANSACTION_H
#define ORDIS_SERVER_EXEC_TRANSACTION_H

#include "server/exec/call.h"
#include "server/exec/span_watches.h"
#include "server/exec/subscriptions.h"

/* Starts zeroed. */
struct transaction {
    bool open;
    bool doomed;    /* a command was refused instead of queued */
    bool running;   /* so nothing may block */
    unsigned flags; /* of all the commands queued, and CMD_ORDERED after WATCHRANGE */
    struct queued *first, *last;
    size_t count, bytes;
    struct subscription_list watched;
    struct span_watcher spans;
    struct reply *aside; /* while running: where messages to this very client wait */
};

void transaction_queue(struct call *c);
/* For a call that was refused with an error. */
void transaction_doom(struct call *c);
/* Whether none of the keys that the call's client watches has changed. */
bool transaction_watches_hold(struct call *c);
/* Runs the queued commands, and gives their replies as that of EXEC. */
void transaction_run(struct call *exec);
void transaction_unwatch(struct client *client);
/* Forgets the commands and the watched keys. */
void transaction_discard(struct client *client);

/* Tells those who watch a key that the effect changes. */
void transactions_observe(struct executor *x, const struct keyspace *ks,
                          const struct effect *effect);

#endif
