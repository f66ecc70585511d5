/*
 * Section 4: updates that rebalance on the way down.
 *
 * The anchor is the lowest safe node on the path so far: one that a climb cannot pass. Only the
 * window from there to the current node is ever reshaped. After `lookahead` unsafe nodes in a row,
 * a batch makes the last of them safe, repairs the window, and moves the anchor down.
 *
 * Departures from the paper:
 * - The link to the root is the first anchor, so the root need not be made safe, and we do not
 *   switch to the bottom-up algorithm for low trees.
 * - A deletion batch climbs by textbook steps alone until it is at the anchor. The paper allows
 *   earlier rescues, which can take apart the node just made safe.
 * - Sizes are kept by binary_link and binary_unlink, outside the window.
 */
#include <assert.h>

#include "trees/avl/avl.h"

enum { INSERTION_LOOKAHEAD = 15, DELETION_LOOKAHEAD = 20 };

struct window {
    struct node *anchor; /* NULL for the link to the root */
    struct node *fence;  /* the anchor's parent, which no climb may reach */
    enum safety safety;  /* the anchor's */
    unsigned unsafe;     /* nodes passed since */
};

static struct window window_at(struct node *anchor, enum safety safety)
{
    return (struct window){anchor, anchor->parent, safety, 0};
}

static unsigned lookahead_or(const struct binary *b, unsigned otherwise)
{
    return b->tree.options.lookahead ? b->tree.options.lookahead : otherwise;
}

static void insert(struct binary *b, struct node *leaf, struct link at)
{
    const unsigned lookahead = lookahead_or(b, INSERTION_LOOKAHEAD);
    struct window w = {0};
    /*
     * Invariant: A1 and A2 hold. Between the anchor and n, the nodes of rank 2 or more are full,
     * and w.unsafe counts them. They are fewer than `lookahead`.
     */
    for (struct node *n = b->root; n; n = n->child[at.side]) {
        if (rank_of(n) >= 2 && !is_full(n)) {
            w = window_at(n, SURELY_SAFE);
        } else if (rank_of(n) >= 2 && ++w.unsafe == lookahead) {
            n = avl_promote(b, n);
            avl_climb_after_rise(b, n, w.fence);
            w = window_at(n, SURELY_SAFE);
        }
        at = (struct link){n, side_towards(n, key_of(leaf))};
    }
    binary_link(b, leaf, at);
    avl_climb_after_rise(b, leaf, w.fence);
}

/* A barely safe anchor is saved only once a climb is sure to start. */
static void secure(struct binary *b, const struct window *w, struct slice key)
{
    if (w->safety == BARELY_SAFE)
        avl_save(b, w->anchor, key);
}

/* Saving the unsafe z lowers its rank and leaves it even. Returns what then stands in its place. */
static struct node *deletion_batch(struct binary *b, const struct window *w, struct node *z,
                                   struct slice key)
{
    secure(b, w, key);
    z = avl_save(b, z, key);
    /* Invariant: A1 and A2 can fail only at x, whose child on the path fell by a rank. */
    for (struct node *x = z->parent; x; x = x->parent) {
        const int rank = rank_of(x);
        const bool at_anchor = x == w->anchor && w->safety == SIMPLY_SAFE;
        assert(x != w->fence);
        x = avl_textbook_step(b, x);
        if (at_anchor && rank_of(x) < rank)
            x = avl_rescue(b, x);
        if (rank_of(x) == rank)
            break;
    }
    return z;
}

/* The path leads past the victim to its successor, whose place is the one that vanishes. */
static void remove_node(struct binary *b, struct node *victim)
{
    const unsigned lookahead = lookahead_or(b, DELETION_LOOKAHEAD);
    const struct slice key = key_of(victim);
    struct window w = {0};
    /*
     * Invariant: A1 and A2 hold. The nodes between the anchor and n are unsafe, and w.unsafe counts
     * them. They are fewer than `lookahead`.
     */
    for (struct node *n = b->root; rank_of(n) >= 4; n = n->child[side_towards(n, key)]) {
        const enum safety safety = avl_deletion_safety(n, key);
        if (safety != UNSAFE) {
            w = window_at(n, safety);
        } else if (++w.unsafe == lookahead) {
            n = deletion_batch(b, &w, n, key);
            w = window_at(n, SURELY_SAFE);
        }
    }
    secure(b, &w, key);
    if (w.fence == victim)
        w.fence = neighbour(victim, RIGHT); /* which is about to take its place */
    avl_climb_after_fall(b, binary_unlink(b, victim).parent, w.fence);
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = avl_check,
    .describe = binary_describe_rank,
};

const struct tree_kind avl_top_down_kind = {
    .name = "avl-top-down",
    .summary = "amortised AVL that rebalances on the way down, within a fixed look-ahead",
    .settings = TREE_LOOKAHEAD,
    .min_lookahead = 4, /* with less, a batch can take apart the node that it has made safe */
    .max_lookahead = 126,
    .ops = &rule.ops,
};
