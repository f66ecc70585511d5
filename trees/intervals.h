/*
 * Intervals of keys, which may overlap, and the search for those that meet some keys. They are kept
 * in the caller's own structs, so nothing here allocates.
 */
#ifndef ORDIS_TREES_INTERVALS_H
#define ORDIS_TREES_INTERVALS_H

#include "base/slice.h"

/* The keys from `low` up to but without `high`. The bytes are the caller's. */
struct interval {
    struct slice low, high;
    bool is_endless; /* then `high` means nothing */

    /* The rest is the tree's own. */
    uint64_t priority;
    struct interval *left, *right;
    const struct interval *furthest; /* of its subtree, the one that ends last */
};

static inline bool interval_ends_after(const struct interval *i, struct slice key)
{
    return i->is_endless || slice_compare(key, i->high) < 0;
}

/* An empty tree is NULL. `random` is a number that no client can foresee. */
void intervals_insert(struct interval **root, struct interval *i, uint64_t random);
void intervals_remove(struct interval **root, const struct interval *i);

struct interval_search {
    struct slice first;
    const struct slice *last;                         /* which is included; or NULL for no end */
    void (*visit)(void *context, struct interval *i); /* it may not change the tree */
    void *context;
};

/* Visits those that overlap the search's keys, in O(log n) for each, or for none. */
void intervals_search(struct interval *root, const struct interval_search *search);

#endif
