/*
 * With one database, SELECT 1 gives the first key. A library that sent it as it connected takes
 * itself to be in a database of its own, and its FLUSHDB would erase everyone's keys. So a client's
 * first command on data is remembered.
 */
#ifndef ORDIS_SERVER_EXEC_OPENING_H
#define ORDIS_SERVER_EXEC_OPENING_H

#include "server/exec/call.h"

enum client_opening { OPENING_NONE, OPENING_ORDINARY, OPENING_SELECT };

/* It need not be called once the sender's opening is ordinary. */
__attribute__((cold)) void opening_note_run(const struct call *c);
/* A library goes on after a SELECT that is refused, as it is while the server loads. */
__attribute__((cold)) void opening_note_refusal(const struct call *c);

#endif
