/*
 * The dataset that is being served, its memory, and the work that commands leave for later:
 * removing expired keys, evicting, and freeing what was deleted.
 */
#ifndef ORDIS_SERVER_KEYSPACE_STORE_H
#define ORDIS_SERVER_KEYSPACE_STORE_H

#include "server/keyspace/eviction.h"

struct store {
    struct dataset *dataset; /* store_replace changes it, so keep no copy between turns */
    struct heap heap;        /* what maxmemory limits */
    uint64_t swept_bytes;    /* so far */

    /* The rest is the store's own. */
    struct dataset *discarded; /* being swept */
    size_t reap_allowance;     /* for the rest of this turn */
    size_t reaps_earned;       /* by this turn's writes */
    int64_t reaped_at;         /* when a turn's end last removed all that had expired */
    size_t limit;              /* maxmemory, or 0 */
    struct eviction eviction;
    size_t round_allowance; /* of evictions, for the rest of this turn */
    size_t ceiling;         /* it sinks to a limit that was lowered, and writes go on beneath it */
    size_t used_before_write; /* when the latest command, transaction or script began */
    uint64_t packed_for;      /* how far a replica's packing has kept up with its changes */
};

/* The options need no heap. False without memory; call store_fini even then. */
bool store_init(struct store *s, size_t databases, const struct tree_options *options,
                const struct clock *clock, struct heap *work);
void store_fini(struct store *s);
/* Takes up maxmemory and its policy. */
void store_configure(struct store *s, const struct settings *settings, uint64_t seed);

/* An empty dataset like the store's own, or NULL. */
struct dataset *store_new_dataset(const struct store *s);
/* Takes d in place of its own, whose observer and counts go on. Not from inside a command. */
void store_replace(struct store *s, struct dataset *d);
/* Frees a dataset, a slice at a time. */
void store_discard(struct store *s, struct dataset *d);

/*
 * Removes the expired keys of one database, or with NULL of all, as far as this turn allows. True
 * once none is left.
 */
bool store_reap(struct store *s, struct keyspace *ks);
/* keyspace_reap_span, as far as this turn allows. */
bool store_reap_span(struct store *s, struct keyspace *ks, struct span span);

static inline bool store_may_reap(const struct store *s)
{
    return s->reap_allowance > 0;
}

/* Whether the data is above maxmemory, even after what was deleted has been freed. */
bool store_is_full(struct store *s);
/* Whether the policy lets any key go. None does while the dataset is hiding, though. */
bool store_can_evict(const struct store *s);
/* Evicts, ahead of a write. False if that must wait for a later turn. Not from inside a command. */
bool store_make_room(struct store *s);
/* The most that the heap may hold after one command of such a write. */
size_t store_limit_for_write(const struct store *s, size_t slack);

/* Reaps and evicts. True if neither has more to do for now. */
bool store_end_turn(struct store *s);
/* Frees a little of what was deleted, and follows a change of policy. True while more remains. */
bool store_tidy(struct store *s);

#endif
