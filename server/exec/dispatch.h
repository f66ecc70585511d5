/* From a request to its handler: what is refused, queued, put off or run. */
#ifndef ORDIS_SERVER_EXEC_DISPATCH_H
#define ORDIS_SERVER_EXEC_DISPATCH_H

#include "server/exec/call.h"

/*
 * `size` is that of the request on the wire. False if nothing was done, because keys have to
 * expire or be evicted first, or the client is paused: try again once it can run.
 */
bool dispatch(struct call *c, size_t size);

/*
 * Runs a request of the script that is running, and appends to that one's reply. Nothing waits: a
 * blocking command times out at once, and one on the order removes all expired keys first. There is
 * one argument at least.
 */
void dispatch_from_script(struct executor *x, const struct slice *argv, size_t argc);

/* Runs a call of a transaction, which has passed the checks. */
void dispatch_nested(struct call *c);

#endif
