/*
 * Deadlines, indexed by key and by time. They live beside the keys, so that a key without one
 * pays nothing, and no lookup is needed at all while the earliest lies in the future.
 *
 * A range of keys is only cut from by_key. Its entries in by_time are strays until it is swept.
 */
#ifndef ORDIS_SERVER_KEYSPACE_DEADLINES_H
#define ORDIS_SERVER_KEYSPACE_DEADLINES_H

#include "server/keyspace/effect.h"
#include "server/keyspace/value.h"

struct deadlines {
    struct tree *by_key;  /* key -> deadline */
    struct tree *by_time; /* deadline and key -> nothing */
    int64_t earliest;     /* no deadline is before this */
    bool cutting;         /* deadlines_remove_range is at work */
    int64_t offered;      /* between deadlines_offer and deadlines_settle */
    /* For an entry of by_time. A sweep has its own, as any allocation may start one. */
    char scratch[8 + KEY_MAX], sweep_scratch[8 + KEY_MAX];
};

/* d must be zeroed. Call deadlines_fini even on failure. */
bool deadlines_init(struct deadlines *d, struct heap *heap);
void deadlines_fini(struct deadlines *d);

/* NO_DEADLINE if the key has none. */
int64_t deadlines_get(const struct deadlines *d, struct slice key);

/*
 * A change in two steps, so that it can go with another that may fail. deadlines_offer takes the
 * memory, or returns false having changed nothing; deadlines_settle keeps one deadline of the two.
 * Either may be NO_DEADLINE.
 */
bool deadlines_offer(struct deadlines *d, struct slice key, int64_t when);
void deadlines_settle(struct deadlines *d, struct slice key, int64_t kept, int64_t dropped);

/* Whether it is between the two, when nothing is swept. */
static inline bool deadlines_are_changing(const struct deadlines *d)
{
    return d->offered != NO_DEADLINE;
}

void deadlines_remove(struct deadlines *d, struct slice key);
void deadlines_remove_range(struct deadlines *d, struct slice first, struct slice last);
void deadlines_clear(struct deadlines *d);

/*
 * Finds a key whose deadline is `now` or earlier; it lasts until d is used for another key.
 * May return false while d->earliest is still due, when it has removed a stray instead.
 */
bool deadlines_next_due(struct deadlines *d, int64_t now, struct slice *key);
size_t deadlines_count_due(const struct deadlines *d, int64_t now);
/* The mean time left, in milliseconds, estimated from a few deadlines. */
int64_t deadlines_mean_ttl(const struct deadlines *d, int64_t now);
/* Frees what removing ranges has left behind. True while more remains. */
bool deadlines_sweep(struct deadlines *d, size_t budget);
/* NULL, or the invariant that is broken. `keys` are the keys that exist. */
const char *deadlines_check(const struct deadlines *d, const struct tree *keys);

#endif
