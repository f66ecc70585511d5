/* The spans of keys that clients watch. A write costs O(log n) in their number. */
#ifndef ORDIS_SERVER_EXEC_SPAN_WATCHES_H
#define ORDIS_SERVER_EXEC_SPAN_WATCHES_H

#include <sys/queue.h>

#include "base/random.h"
#include "server/keyspace/keyspace.h"
#include "trees/intervals.h"

/* One client's. Starts zeroed. */
struct span_watcher {
    LIST_HEAD(, span_watch) watches;
    size_t bytes;
    bool has_seen_change;
};

/* Start with {heap, random}. */
struct span_watches {
    struct heap *heap;
    struct random *random;
    size_t count;
    struct interval *of[DATABASES_MAX];
};

/* Copies the interval's ends. False without memory. */
bool span_watch(struct span_watches *all, struct span_watcher *own, size_t database,
                const struct interval *keys);
/* Leaves the watcher as it started. */
void span_unwatch_all(struct span_watches *all, struct span_watcher *own);
/* Tells those who watch a key that the effect changes. */
void span_watches_observe(struct span_watches *all, const struct keyspace *ks,
                          const struct effect *effect);

#endif
