/* Choosing keys to evict, and turning their going into free memory. */
#ifndef ORDIS_SERVER_KEYSPACE_EVICTION_H
#define ORDIS_SERVER_KEYSPACE_EVICTION_H

#include "server/config/settings.h"
#include "server/keyspace/dataset.h"

/* Which keys go first. */
enum eviction_order { EVICT_NONE, EVICT_IDLE, EVICT_RARE, EVICT_ANY, EVICT_SOONEST };

struct eviction {
    enum eviction_order order;
    bool timed_only;         /* keys without a deadline stay */
    size_t samples;          /* looked at for each key that goes */
    size_t unfreed;          /* the bytes of evicted entries that have yet to show as free memory */
    size_t rounds, patience; /* so far; how many more are to look for holes rather than evict */
    struct random random;
};

/* Returns what must be tracked for it. */
enum usage_kind eviction_configure(struct eviction *e, const struct settings *settings);
/* How many keys may be evicted. */
size_t eviction_candidates(const struct eviction *e, const struct dataset *d);
/* Tries to free a leaf somewhere by packing its neighbours, and returns whether it did. */
bool eviction_pack(struct eviction *e, struct dataset *d);
/* Packs, or evicts a few keys, but no more once the heap is down to `level`. False if it cannot. */
bool eviction_round(struct eviction *e, struct dataset *d, size_t level);

#endif
