/*
 * A counted B+ tree for byte strings. Nodes strip their common prefix and are searched by key
 * heads (heads.h). It departs from the textbook in two ways. A full leaf shares with a sibling
 * before it splits, to save memory. Deletion merges sparse nodes but never borrows, which could
 * need memory for a new separator.
 *
 *                       prefix "user:"
 *        inner          heads   "0412"   "0977"          two separators
 *                       ends    83     170      241      keys up to the end of each child
 *                               /       |         \
 *        leaves           [83 keys] = [87 keys] = [71 keys]
 *
 * B1. Keys ascend through the leaves, and each lies between the separators around its subtree:
 *     at or above the left one, below the right one.
 * B2. A node's keys or separators all start with its prefix. Heads and hints agree with them.
 * B3. An inner node's ends are the running totals of its children's sizes.
 * B4. No node is empty, all leaves are equally deep, and an inner root has two children or more.
 * B5. Leaves are linked to their neighbours, both ways.
 * B6. A leaf's prefix, slots, gap, records and holes add up to its body.
 * B7. A timing counts the deadlines under it, and none of them is before its earliest.
 * B8. A summary that is known is that of the numbers under it.
 */
#ifndef ORDIS_TREES_BTREE_BTREE_H
#define ORDIS_TREES_BTREE_BTREE_H

#include "trees/btree/inner.h"
#include "trees/btree/leaf.h"
#include "trees/tree_ops.h"

/*
 * A split or a merge leaves an inner node a quarter of FANOUT short of splitting, so each level
 * needs 16 times the insertions of the one below. 2^64 insertions stay under this.
 */
enum { MAX_HEIGHT = 17 };

struct btree {
    struct tree base;
    void *root;    /* NULL when empty; a leaf at height 0 */
    size_t height; /* levels of inner nodes */
    bool vector;
    bool timed; /* it has had a deadline since it was last empty, so inner nodes have timings */
    /* Subtrees that were cut off and wait to be swept. */
    struct leaf *dead_leaves;
    struct inner *dead_inners;
};

/* The way down to an entry. step[0] is in the leaf's parent. */
struct path {
    struct step {
        struct inner *node;
        size_t index;
    } step[MAX_HEIGHT];
    struct leaf *leaf;
    size_t slot;
};

/*
 * Both need a tree that is not empty. For an absent key, slot is where it would go. *route is
 * tried first, and becomes the route that was taken.
 */
bool btree_descend(const struct btree *t, struct slice key, uint64_t *route, struct path *path);
/* Returns the route. */
uint64_t btree_descend_to_rank(const struct btree *t, size_t rank, struct path *path);

/* Counts a key more, or one less, in every node of the path. */
static inline void btree_recount(const struct btree *t, const struct path *path, int64_t change)
{
    for (size_t h = 0; h < t->height; h++)
        inner_recount(path->step[h].node, path->step[h].index, change);
}

/* Notes in every node of the path that its entry's deadline has changed. Either may be 0. */
static inline void btree_retime(struct btree *t, const struct path *path, int64_t was, int64_t is)
{
    if (was == is)
        return;
    for (size_t h = 0; h < t->height; h++)
        timing_change(&path->step[h].node->timing[path->step[h].index], was, is);
    timing_change(&t->base.timing, was, is);
}

/* Lets go of what a spilled entry lives in. */
static inline void btree_leave(struct btree *t, struct home home)
{
    if (home.shared)
        tree_unshare(&t->base, home.shared);
    else if (home.block)
        tree_dealloc(&t->base, home.block);
}

/* ---- delete.c ---- */

/* Takes the slots [from, to) out of a leaf, and lets go of what they hold. */
void btree_erase(struct btree *t, struct leaf *l, size_t from, size_t to);
/* Frees child i + 1, all of which has been moved into child i. */
void btree_drop_merged(struct btree *t, struct inner *parent, size_t i);
/* Merges the nodes of a path with their siblings, where they have become sparse. */
void btree_mend(struct btree *t, const struct path *path);

/* ---- timing.c ---- */

/* Makes a tree `timed`. False without memory. */
bool btree_start_timing(struct btree *t);
/* Exact for a leaf. For an inner node, what its own timings add up to. */
struct tree_timing btree_timing_of(const struct btree *t, const void *node, size_t height);

/* ---- summaries.c ---- */

/* The number that an entry stands for, if it has one. */
struct figure {
    bool is_number;
    decimal number;
};

static inline struct figure btree_figure(const struct btree *t, struct slice key,
                                         struct tree_value value)
{
    struct figure f;
    f.is_number = t->base.read_number(key, value, &f.number);
    return f;
}

/* Notes in every node of the path that its entry's figure has changed. */
void btree_resum(const struct btree *t, const struct path *path, struct figure was,
                 struct figure is);
/* NULL, or how B8 fails. The shape is sound. */
const char *btree_check_summaries(const struct btree *t);

/* ---- Both ---- */

/* For a child whose entries are no longer those that its timing and its summary were for. */
static inline void btree_renew_child(const struct btree *t, struct inner *parent, size_t i)
{
    if (t->timed)
        parent->timing[i] = btree_timing_of(t, parent->child[i], parent->height - 1U);
    inner_forget_summary(parent, i);
}

/* Entries have moved between the leaves i and i + 1, which s now parts. */
static inline void btree_move_boundary(struct btree *t, struct inner *parent, size_t i,
                                       struct separator *s)
{
    const struct leaf *left = parent->child[i];
    parent->ends[i] = (int64_t)(inner_before(parent, i) + left->count);
    tree_dealloc(&t->base, inner_swap_separator(parent, i, s));
    btree_renew_child(t, parent, i);
    btree_renew_child(t, parent, i + 1);
}

/* ---- fit.c ---- */

void btree_free_leaf(struct btree *t, struct leaf *l);
/* Makes a page of a leaf. `holder` is the root, or an inner node's child. False without memory. */
bool btree_widen(struct btree *t, void **holder);
/* Gives a leaf that is less than a page that many more bytes, and room to grow. False if it did
 * not. */
bool btree_grow(struct btree *t, void **holder, size_t bytes);
/* Narrows the leaves that have much room, if the tree is `fitted` and small. Paths go stale. */
void btree_fit(struct btree *t);

/* ---- The tree_ops ---- */

enum tree_status btree_put(struct tree *base, struct slice key, struct tree_value value);
enum tree_status btree_put_shared(struct tree *base, struct slice key, struct tree_value value,
                                  struct tree_shared *shared);
struct tree_shared *btree_shared_at(struct tree_place place);
bool btree_remove(struct tree *base, struct slice key);
void btree_remove_range(struct tree *base, size_t from, size_t to);
bool btree_sweep(struct tree *base, size_t budget);
bool btree_compact(struct tree *base, size_t rank, enum tree_packing packing);
size_t btree_select_timed(const struct tree *base, size_t index);
bool btree_reap(struct tree *base, struct span span, struct tree_reaper *reaper, size_t *deleted);
enum tree_sum_status btree_sum(struct tree *base, struct span span, const struct tree_summing *how,
                               struct summary *summary);
void btree_overwriting(struct tree *base, const struct tree_probe *probe, struct tree_value value);
void btree_locate(const struct tree *base, struct tree_probe *probes, size_t n);
void btree_read(struct tree_cursor *c);
bool btree_step(struct tree_cursor *c, enum tree_direction direction);
const char *btree_check(const struct tree *base);
void btree_measure(const struct tree *base, struct tree_stats *stats);
void btree_sketch(const struct tree *base, size_t depth, tree_sketcher *draw, void *context);

#endif
