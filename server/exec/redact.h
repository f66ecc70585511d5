/* A call as MONITOR and SLOWLOG may show it to an operator: cut short, and with no password. */
#ifndef ORDIS_SERVER_EXEC_REDACT_H
#define ORDIS_SERVER_EXEC_REDACT_H

#include "server/exec/call.h"
#include "server/net/socket.h"

/* Arguments from this one on may be secret. The call has run, or been refused or queued. */
size_t redact_from(const struct call *c);
/* An argument as it may be shown, in `to`. */
struct slice redact_argument(struct buffer *to, struct slice arg, bool secret, size_t most);
/* Where the call came from. */
struct address_text call_origin(const struct call *c);

#endif
