/* Members at random, from a collection of any type. */
#ifndef ORDIS_SERVER_COMMANDS_SAMPLING_H
#define ORDIS_SERVER_COMMANDS_SAMPLING_H

#include "server/commands/members.h"

struct population {
    const void *collection;
    size_t size;
    bool (*reply_at)(struct call *c, const void *collection, size_t rank, enum member_form form);
    enum member_form form;
};

/* Reads "count [option]" from argument 2 on. `option` may be NULL, for none. */
bool call_parse_sample(struct call *c, const char *option, int64_t *count);

/* One member, or nil. */
void call_reply_any(struct call *c, const struct population *p);
/* An array of distinct members, fewer than there are; or for a negative count, with repeats. */
void call_reply_sample(struct call *c, const struct population *p, int64_t count);
/*
 * Distinct members with no header. Returns their ranks as the big-endian keys of a tree, which is
 * the caller's to free; or NULL after an error.
 */
struct tree *call_reply_distinct(struct call *c, const struct population *p, size_t count);

#endif
