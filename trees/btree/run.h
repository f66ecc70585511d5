/*
 * A run lists entries of a few leaves in key order, to be packed into leaves anew. Compacting,
 * splitting, sharing and merging are all a run cut in one piece or two.
 */
#ifndef ORDIS_TREES_BTREE_RUN_H
#define ORDIS_TREES_BTREE_RUN_H

#include "trees/btree/inner.h"
#include "trees/btree/leaf.h"

/* Start with count = 0. The leaves must stay as they are until the run is packed. */
struct run {
    size_t count;
    struct item {
        const struct leaf *leaf;
        struct slot slot;
    } items[2 * LEAF_SLOTS_MAX + 1];
};

/* Adds the slots [from, to) of a leaf. */
void run_add(struct run *r, const struct leaf *l, size_t from, size_t to);
struct slice run_key(const struct run *r, size_t i, char buffer[TREE_CURSOR_KEY]);
/* How much of a leaf's body the items [from, to) would take. */
size_t run_size(const struct run *r, size_t from, size_t to);
/* The cut, with an item or more on each side, that halves the bytes of the run. */
size_t run_middle(const struct run *r);
/* For a cut with an item or more on each side. NULL without memory. */
struct separator *run_separator(struct tree *t, const struct run *r, size_t cut);
/*
 * Packs the items before `cut` into left and any others into right. They must fit. The two are
 * pages, may be among the run's own leaves, and keep their links.
 */
void run_pack(const struct run *r, size_t cut, struct leaf *left, struct leaf *right);

#endif
