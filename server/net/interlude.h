/*
 * Serving other connections from inside one connection's request, which is taking long. The event
 * loop cannot be entered twice, so the sockets are asked directly.
 *
 * A connection that has unsent output takes no part, for that may be waiting for the turn's commit.
 * Nor does one that is blocked, or a replica's.
 */
#ifndef ORDIS_SERVER_NET_INTERLUDE_H
#define ORDIS_SERVER_NET_INTERLUDE_H

#include "server/net/listeners.h"

/* Does not wait. Those with an id above `last_old_id` came during the request. */
void interlude_serve(struct listeners *listeners, const struct connection *running,
                     uint64_t last_old_id);

#endif
