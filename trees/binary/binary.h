/*
 * All that the binary trees share: storage, search, rank, select, iteration, rotation and
 * unlinking. A backend adds a balancing rule. Every tree keeps these, and its rule's own:
 *
 *   N1  A child's parent link names its parent, and the root has none.
 *   N2  A node's size counts its subtree.
 *   N3  Keys ascend from left to right.
 *   N4  The helper has the keys that have deadlines, with those. See deadlines.c.
 */
#ifndef ORDIS_TREES_BINARY_BINARY_H
#define ORDIS_TREES_BINARY_BINARY_H

#include "trees/binary/node.h"
#include "trees/tree_ops.h"

struct binary {
    struct tree tree;
    struct node *root;
    struct node *unswept;  /* detached subtrees, chained by their roots' parent links */
    uint64_t memo;         /* one number for the rule to keep; 0 again when the tree is cleared */
    uint64_t size_updates; /* writes to sizes, which are no part of balance_updates */
};

/* The place of a child, present or missing. Without a parent, the place of the root. */
struct link {
    struct node *parent;
    enum side side;
};

struct rule {
    struct tree_ops ops; /* BINARY_OPS */
    /* Links and rebalances a new leaf, for which a search has found the vacant link `at`. */
    void (*insert)(struct binary *b, struct node *leaf, struct link at);
    /* Unlinks n and rebalances. */
    void (*remove)(struct binary *b, struct node *n);
    /* NULL, or the rule's invariant that fails at n. N1 to N3 hold. */
    const char *(*check)(const struct binary *b, const struct node *n);
    /* Puts n's balance into words. */
    void (*describe)(const struct binary *b, const struct node *n, struct tree_sketch *sketch);
};

static inline const struct rule *rule_of(const struct binary *b)
{
    return (const struct rule *)b->tree.ops;
}

static inline struct link link_of(const struct node *n)
{
    return (struct link){n->parent, n->parent ? side_of(n) : LEFT};
}

static inline struct node *node_at(const struct binary *b, struct link at)
{
    return at.parent ? at.parent->child[at.side] : b->root;
}

/* Hangs a subtree, or nothing, on a link. No size changes. */
static inline void hang(struct binary *b, struct link at, struct node *n)
{
    *(at.parent ? &at.parent->child[at.side] : &b->root) = n;
    if (n)
        n->parent = at.parent;
}

/* Moves n's rank up or down, which is one balance update. */
static inline void shift_rank(struct binary *b, struct node *n, int by)
{
    n->balance = (uint8_t)(n->balance + by);
    b->tree.balance_updates++;
}

/* ---- For rules. Each keeps N1 and N2, and none can fail. ---- */

void binary_link(struct binary *b, struct node *leaf, struct link at);
/*
 * Takes n out, first swapping it with its successor if it has two children. Returns the link
 * that lost a node; n->balance is then that of the place which vanished.
 */
struct link binary_unlink(struct binary *b, struct node *n);
/* Trades the places of n and a node below it. Size and balance stay with the place. */
void binary_swap(struct binary *b, struct node *n, struct node *below);
/* Lifts n above its parent. */
void binary_rotate(struct binary *b, struct node *n);
/*
 * Gives the subtree of n the least height, in linear time and without allocating. With `rank`,
 * each node gets the rank for its size.
 */
void binary_rebuild(struct binary *b, struct node *n, int (*rank)(uint32_t size));
/* A rule's describe, if it keeps ranks. */
void binary_describe_rank(const struct binary *b, const struct node *n, struct tree_sketch *sketch);

/* Takes a node out by the tree's rule, and frees it. The helper is left to the caller. */
void binary_delete(struct binary *b, struct node *n);

/* ---- deadlines.c ---- */

/* A key's deadline changes. Either may be 0. Only gaining one can fail, for want of memory. */
bool binary_retime(struct tree *t, struct slice key, int64_t was, int64_t is);
/* Before a span that is not empty is deleted. */
void binary_forget_deadlines(struct tree *t, struct span span);
/* NULL, or how N4 fails. */
const char *binary_check_deadlines(const struct binary *b);

/* ---- The tree_ops ---- */

/* The link that holds key, or would. */
struct link binary_search(const struct binary *b, struct slice key);

enum tree_status binary_put(struct tree *t, struct slice key, struct tree_value value);
bool binary_remove(struct tree *t, struct slice key);
void binary_remove_range(struct tree *t, size_t from, size_t to);
bool binary_sweep(struct tree *t, size_t budget);
size_t binary_select_timed(const struct tree *t, size_t index);
bool binary_reap(struct tree *t, struct span span, struct tree_reaper *reaper, size_t *deleted);
void binary_locate(const struct tree *t, struct tree_probe *probes, size_t n);
void binary_read(struct tree_cursor *c);
bool binary_step(struct tree_cursor *c, enum tree_direction direction);
const char *binary_check(const struct tree *t);
void binary_measure(const struct tree *t, struct tree_stats *stats);
void binary_sketch(const struct tree *t, size_t depth, tree_sketcher *draw, void *context);

#define BINARY_OPS                                                                                 \
    {                                                                                              \
        .struct_size = sizeof(struct binary), .put = binary_put, .remove = binary_remove,          \
        .remove_range = binary_remove_range, .sweep = binary_sweep,                                \
        .select_timed = binary_select_timed, .reap = binary_reap, .locate = binary_locate,         \
        .read = binary_read, .step = binary_step, .check = binary_check,                           \
        .measure = binary_measure, .sketch = binary_sketch,                                        \
    }

#endif
