/*
 * The keyspace that is being served, its memory, and the work that commands leave for later:
 * removing expired keys, and freeing what was deleted.
 */
#ifndef ORDIS_SERVER_KEYSPACE_STORE_H
#define ORDIS_SERVER_KEYSPACE_STORE_H

#include "server/keyspace/keyspace.h"

struct store {
    struct keyspace *keyspace; /* store_replace changes it, so keep no copy between turns */
    struct heap heap;          /* what maxmemory limits */
    uint64_t swept_bytes;      /* so far */

    /* The rest is the store's own. */
    struct tree_options options;
    const struct clock *clock;
    struct heap *work;
    effect_sink *observer;
    void *observer_context;
    struct keyspace *discarded; /* being swept */
    size_t reap_allowance;      /* for the rest of this turn */
    size_t reaps_earned;        /* by this turn's writes */
};

/* The options need no heap. False without memory; call store_fini even then. */
bool store_init(struct store *s, const struct tree_options *options, const struct clock *clock,
                struct heap *work);
void store_fini(struct store *s);
/* As keyspace_observe, for whichever keyspace it has. */
void store_observe(struct store *s, effect_sink *observer, void *context);

/* An empty keyspace like the store's own, or NULL. */
struct keyspace *store_new_keyspace(struct store *s);
/* Takes ks in place of its own. Not from inside a command. */
void store_replace(struct store *s, struct keyspace *ks);
/* Frees a keyspace, a slice at a time. */
void store_discard(struct store *s, struct keyspace *ks);

/* Removes expired keys, as far as this turn allows. True once none is left. */
bool store_reap(struct store *s);
/* The same, as the turn ends. */
bool store_end_turn(struct store *s);
/* Frees a little of what was deleted. True while more remains. */
bool store_sweep(struct store *s);
/* Whether the data is above a limit, even after what was deleted has been freed. */
bool store_is_full(struct store *s, size_t limit);

#endif
