/* What the commands on all collections share. */
#ifndef ORDIS_SERVER_COMMANDS_MEMBERS_H
#define ORDIS_SERVER_COMMANDS_MEMBERS_H

#include "server/exec/notify.h"

/* How a member goes with its score, or a field with its value. */
enum member_form {
    MEMBER_ALONE,
    MEMBER_FLAT,   /* member, score */
    MEMBER_PAIRED, /* [member, score] */
};

/* WITHSCORES and WITHVALUES give pairs in RESP3 only. */
static inline enum member_form member_form_for(const struct call *c, bool with_scores)
{
    if (!with_scores)
        return MEMBER_ALONE;
    return c->reply->resp3 ? MEMBER_PAIRED : MEMBER_FLAT;
}

static inline void reply_members_header(struct reply *r, size_t count, enum member_form form)
{
    reply_array(r, form == MEMBER_FLAT ? 2 * count : count);
}

/* `what` is "member" or "field". */
static inline bool call_may_store(struct call *c, struct slice member, const char *what)
{
    return member.len <= KEY_MAX ||
           call_error(c, "ERR %s is too long: the limit is %d bytes", what, KEY_MAX);
}

/* How many to pop. */
static inline bool call_count(struct call *c, struct slice arg, size_t *count)
{
    return call_at_least(c, arg, 0, "value is out of range, must be positive", count);
}

/*
 * How many members lie before the place where an index cuts: before its member, or if `upper`
 * after. Indexes start at 0, and -1 is the last.
 */
static inline size_t cut_at_index(size_t size, int64_t index, bool upper)
{
    const int64_t rank = index < 0 ? index + (int64_t)size : index;
    return rank < 0 ? 0 : min_size((size_t)rank + upper, size);
}

#endif
