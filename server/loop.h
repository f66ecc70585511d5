/*
 * One thread runs every command. A turn of its loop:
 *
 *   1. Each connection whose socket is readable gets one read, and a share of time.
 *   2. So do those that had work left over.
 *   3. Expired keys are removed, and what was deleted gets a slice of time to be freed.
 *   4. The turn's changes are committed to the log, and sent on to replicas.
 *   5. Replies that had to wait for that go out.
 *   6. Compaction gets a slice.
 */
#ifndef ORDIS_SERVER_LOOP_H
#define ORDIS_SERVER_LOOP_H

#include "server/instance/server.h"

/*
 * Opens the server, and serves until it is asked to stop. False if it cannot go on, or could not
 * save all that it has.
 */
bool loop_run(struct server *server, struct fault *fault);
/* Steps 2 to 6. True if there is work left, so the next turn must not wait. */
bool loop_end_turn(struct server *server);

#endif
