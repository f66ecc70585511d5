/* From a request to its handler: what is refused, queued, put off or run. */
#ifndef ORDIS_SERVER_EXEC_DISPATCH_H
#define ORDIS_SERVER_EXEC_DISPATCH_H

#include "server/exec/call.h"

/*
 * `size` is that of the request on the wire. False if nothing was done, because expired keys
 * have to go first: try again on the next turn.
 */
bool dispatch(struct call *c, size_t size);

/* Runs a call that has passed the checks. */
void dispatch_run(struct call *c);

#endif
