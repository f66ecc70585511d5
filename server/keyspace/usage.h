/*
 * How lately or how often a key was used, in 28 bits, for the eviction policies that go by it.
 * Times are those of the steady clock, so setting the wall clock makes no key look old or new.
 */
#ifndef ORDIS_SERVER_KEYSPACE_USAGE_H
#define ORDIS_SERVER_KEYSPACE_USAGE_H

#include <stdbool.h>

#include "base/random.h"

enum usage_kind {
    USAGE_NONE,
    USAGE_RECENCY,   /* the time of its last use, in sixteenths of a second */
    USAGE_FREQUENCY, /* that time in minutes, and then 8 bits of a logarithmic counter */
};

struct usage {
    enum usage_kind kind;
    uint32_t bits;
};

/* What is tracked. The counter is Morris's, with the settings that Redis gives it. */
struct tracking {
    enum usage_kind kind;
    uint32_t log_factor;    /* a use raises a counter of 5 + n with a chance of 1 in n * this + 1 */
    uint32_t decay_minutes; /* of idleness, to lower it by one; 0 for never */
    struct random random;
};

/* `now` is in microseconds. A usage of another kind than is tracked counts as a new one. */

struct usage usage_new(const struct tracking *t, int64_t now);
struct usage usage_after_use(struct tracking *t, struct usage u, int64_t now);
/* Under USAGE_RECENCY. */
int64_t usage_idle_microseconds(struct usage u, int64_t now);
/* Under USAGE_FREQUENCY: from 0 to 255. */
uint32_t usage_frequency(const struct tracking *t, struct usage u, int64_t now);

#endif
