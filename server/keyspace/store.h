/*
 * The dataset that is being served, its memory, and the work that commands leave for later:
 * removing expired keys, and freeing what was deleted.
 */
#ifndef ORDIS_SERVER_KEYSPACE_STORE_H
#define ORDIS_SERVER_KEYSPACE_STORE_H

#include "server/keyspace/dataset.h"

struct store {
    struct dataset *dataset; /* store_replace changes it, so keep no copy between turns */
    struct heap heap;        /* what maxmemory limits */
    uint64_t swept_bytes;    /* so far */

    /* The rest is the store's own. */
    struct dataset *discarded; /* being swept */
    size_t reap_allowance;     /* for the rest of this turn */
    size_t reaps_earned;       /* by this turn's writes */
};

/* The options need no heap. False without memory; call store_fini even then. */
bool store_init(struct store *s, size_t databases, const struct tree_options *options,
                const struct clock *clock, struct heap *work);
void store_fini(struct store *s);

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
/* The same for all, as the turn ends. */
bool store_end_turn(struct store *s);
/* Frees a little of what was deleted. True while more remains. */
bool store_sweep(struct store *s);
/* Whether the data is above a limit, even after what was deleted has been freed. */
bool store_is_full(struct store *s, size_t limit);

#endif
