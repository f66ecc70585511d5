/* Choosing keys to evict, and turning their going into free memory. */
#ifndef ORDIS_SERVER_KEYSPACE_EVICTION_H
#define ORDIS_SERVER_KEYSPACE_EVICTION_H

#include "server/config/settings.h"
#include "server/keyspace/dataset.h"

/* Which keys go first. */
enum eviction_order { EVICT_NONE, EVICT_IDLE, EVICT_RARE, EVICT_ANY, EVICT_SOONEST };

struct eviction {
    enum eviction_order order;
    bool timed_only; /* keys without a deadline stay */
    size_t samples;  /* looked at for each key that goes */
    size_t unfreed;  /* the bytes of evicted entries that have yet to show as free memory */
    struct random random;
};

/* Returns what must be tracked for it. */
enum usage_kind eviction_configure(struct eviction *e, const struct settings *settings);
/* How many keys may be evicted. */
size_t eviction_candidates(const struct eviction *e, const struct dataset *d);
/* Evicts one key or a few, but no more once the heap is down to `level`. False if there is none. */
bool eviction_round(struct eviction *e, struct dataset *d, size_t level);

#endif
