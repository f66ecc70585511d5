/* Whether a user may make a request, and which keys it may be shown. */
#ifndef ORDIS_SERVER_EXEC_ACCESS_H
#define ORDIS_SERVER_EXEC_ACCESS_H

#include "server/codec/message.h"
#include "server/exec/call.h"
#include "server/exec/user.h"

/* From the least near to being allowed, to the nearest. */
enum denial {
    DENIED_PASSWORD,
    DENIED_COMMAND,
    DENIED_ALL_KEYS,
    DENIED_PREFIX,
    DENIED_KEY,
    DENIED_CHANNEL,
    ALLOWED,
};

struct verdict {
    enum denial denial;
    struct slice object; /* the command, prefix, key or channel that it is about */
    size_t place;        /* of that, among the arguments */
};

/* The call has a command, and as many arguments as that takes. */
struct verdict access_judge(const struct user *u, const struct call *c);
/* Whether it may go on with that command, which streams all keys to it. */
bool access_allows_stream(const struct user *u, struct executor *x, const char *name);
bool access_allows_channel(const struct user *u, struct slice channel, bool is_pattern);
/* False for a keyspace notification about a key that the user may not read. */
bool access_allows_message(const struct user *u, const struct message *message);

/* ---- For ACCESS_FILTERED ---- */

bool call_may_show(const struct call *c, struct slice key);
/*
 * Fills an empty buffer with spans that ascend and do not touch, outside which no key may be shown.
 * Within them all may, unless a pattern is more than a prefix.
 */
void call_list_shown(const struct call *c, struct buffer *spans);

#endif
