/* Times, as commands give them. */
#ifndef ORDIS_SERVER_COMMANDS_EXPIRY_H
#define ORDIS_SERVER_COMMANDS_EXPIRY_H

#include "server/exec/call.h"

/* Bits of a unit. Without them a time is in milliseconds from now. */
enum { IN_SECONDS = 1, SINCE_EPOCH = 2 };

/* Gives Unix milliseconds. With `positive`, as for SET, the number given must be above 0. */
bool call_deadline(struct call *c, struct slice arg, int unit, bool positive, int64_t *deadline);
/* For the first key, which exists. It may be NO_DEADLINE, or have passed. */
bool call_set_deadline(struct call *c, int64_t deadline);

#endif
