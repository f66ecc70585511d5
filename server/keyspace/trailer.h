/*
 * What is kept about a key besides its value. It follows the value in the key's own entry, and a
 * key that has neither part has no trailer at all:
 *
 *     | value | deadline: 0, 6 or 8 bytes | usage: 0 or 3 bytes | form |
 *
 * The form says which parts there are, and has the top four bits of the usage.
 */
#ifndef ORDIS_SERVER_KEYSPACE_TRAILER_H
#define ORDIS_SERVER_KEYSPACE_TRAILER_H

#include "server/keyspace/effect.h"
#include "server/keyspace/usage.h"

struct trailer {
    int64_t deadline; /* or NO_DEADLINE */
    struct usage usage;
};

enum {
    TRAILER_MAX = 12,

    FORM_DEADLINE = 1,
    FORM_FAR_DEADLINE = 2, /* with that: it is after the year 10889, and takes two more bytes */
    FORM_KIND_SHIFT = 2,   /* of a usage_kind */
    FORM_KIND = 3 << FORM_KIND_SHIFT,
    FORM_USAGE_SHIFT = 4,
};

/* Each of these takes the end of a trailer. */

static inline size_t trailer_size(const char *end)
{
    const unsigned form = (uint8_t)end[-1];
    return 1U + (form & FORM_DEADLINE ? 6 : 0) + (form & FORM_FAR_DEADLINE ? 2 : 0) +
           (form & FORM_KIND ? 3 : 0);
}

static inline int64_t trailer_deadline(const char *end)
{
    const unsigned form = (uint8_t)end[-1];
    if (!(form & FORM_DEADLINE))
        return NO_DEADLINE;
    const char *const start = end - trailer_size(end);
    uint32_t low;
    uint16_t middle, high = 0;
    memcpy(&low, start, sizeof low);
    memcpy(&middle, start + 4, sizeof middle);
    if (form & FORM_FAR_DEADLINE)
        memcpy(&high, start + 6, sizeof high);
    return (int64_t)((uint64_t)high << 48 | (uint64_t)middle << 32 | low);
}

static inline struct usage trailer_usage(const char *end)
{
    const uint8_t *const bytes = (const uint8_t *)end;
    struct usage u = {(enum usage_kind)((bytes[-1] & FORM_KIND) >> FORM_KIND_SHIFT), 0};
    if (u.kind != USAGE_NONE)
        u.bits = (uint32_t)(bytes[-1] >> FORM_USAGE_SHIFT << 24 | bytes[-2] << 16 | bytes[-3] << 8 |
                            bytes[-4]);
    return u;
}

/* The trailer has room for a usage, and u is one. */
static inline void trailer_set_usage(char *end, struct usage u)
{
    const unsigned kept = (uint8_t)end[-1] & (FORM_DEADLINE | FORM_FAR_DEADLINE);
    end[-4] = (char)u.bits;
    end[-3] = (char)(u.bits >> 8);
    end[-2] = (char)(u.bits >> 16);
    end[-1] = (char)(kept | u.kind << FORM_KIND_SHIFT | u.bits >> 24 << FORM_USAGE_SHIFT);
}

/* Returns its size, which is 0 if it has neither part. */
static inline size_t trailer_write(char to[TRAILER_MAX], struct trailer t)
{
    const uint32_t low = (uint32_t)t.deadline;
    const uint16_t middle = (uint16_t)(t.deadline >> 32), high = (uint16_t)(t.deadline >> 48);
    const bool is_timed = t.deadline != NO_DEADLINE, is_tracked = t.usage.kind != USAGE_NONE;
    const size_t size = 1U + (is_timed ? 6 : 0) + (high ? 2 : 0) + (is_tracked ? 3 : 0);
    memcpy(to, &low, sizeof low);
    memcpy(to + 4, &middle, sizeof middle);
    memcpy(to + 6, &high, sizeof high);
    to[size - 1] = (char)((is_timed ? FORM_DEADLINE : 0) | (high ? FORM_FAR_DEADLINE : 0));
    if (is_tracked)
        trailer_set_usage(to + size, t.usage);
    return is_timed || is_tracked ? size : 0;
}

#endif
