/* What a client has between MULTI and EXEC, and the keys that it watches. */
#ifndef ORDIS_SERVER_EXEC_TRANSACTION_H
#define ORDIS_SERVER_EXEC_TRANSACTION_H

#include "server/exec/call.h"
#include "server/exec/roster.h"

/* Starts zeroed. */
struct transaction {
    bool open;
    bool spoilt;    /* a command was refused instead of queued */
    bool running;   /* so nothing may block */
    unsigned flags; /* of all the commands queued */
    struct queued *first, *last;
    size_t count, bytes;
    struct interests watched;
    struct reply *aside; /* while running: where messages to this very client wait */
};

void transaction_queue(struct call *c);
/* For a call that was refused with an error. */
void transaction_spoil(struct call *c);
bool transaction_is_exec(const struct command *command);
/* Forgets the commands and the watched keys. */
void transaction_discard(struct client *client);

/* Tells those who watch a key that the effect changes. */
void watches_touch(struct server *server, const struct effect *effect);

#endif
