/* Clients whose next command has to wait until a pause is over. It stays in their input. */
#ifndef ORDIS_SERVER_EXEC_PAUSE_H
#define ORDIS_SERVER_EXEC_PAUSE_H

#include "server/exec/call.h"

/* What CLIENT PAUSE has asked for. */
struct pause_request {
    enum pause kind;
    int64_t until;
};

/* Never shortens or weakens one that is in force. */
void pause_extend(struct pause_request *p, enum pause kind, int64_t now, int64_t until);

static inline enum pause pause_in_force(const struct pause_request *p, int64_t now)
{
    return now < p->until ? p->kind : PAUSE_NONE;
}

/* Stops the client, if the status pauses a command with these flags. */
bool pause_holds(struct client *client, unsigned flags);
/* Lets all those try again. */
void pause_release(struct executor *x);

#endif
