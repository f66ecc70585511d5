/*
 * Galperin and Rivest's scapegoat tree. It keeps no balance information and never rotates: it
 * rebuilds a subtree after too deep an insertion, and all of itself after many deletions.
 * With q, the most keys since the last whole rebuild, kept as the memo:
 *
 *   S1  alpha * q <= size <= q.
 *   S2  No node is deeper than the logarithm of q to base 1 / alpha.
 *
 * Nodes know their sizes, so finding the scapegoat needs no counting.
 */
#include <stdio.h>

#include "trees/binary/binary.h"

static double alpha_of(const struct binary *b)
{
    return b->tree.options.alpha > 0 ? b->tree.options.alpha : 2.0 / 3;
}

/* Whether n breaks S2: q, scaled by alpha once for each level, falls below one node. */
static bool is_too_deep(const struct binary *b, const struct node *n)
{
    const double alpha = alpha_of(b);
    double room = (double)b->memo;
    for (; n->parent; n = n->parent)
        room *= alpha;
    return room < 1;
}

static bool is_too_sparse(const struct binary *b)
{
    return size_of(b->root) < alpha_of(b) * (double)b->memo;
}

/* The lowest ancestor with more than its share on n's side. If n is too deep, there is one. */
static struct node *scapegoat_of(const struct binary *b, struct node *n)
{
    /* Invariant: each node that n has left behind has at most alpha of its parent's size. */
    while (n->parent->parent && n->size <= alpha_of(b) * n->parent->size)
        n = n->parent;
    return n->parent;
}

static void insert(struct binary *b, struct node *leaf, struct link at)
{
    binary_link(b, leaf, at);
    b->memo = max_size(b->memo, b->root->size);
    if (at.parent && is_too_deep(b, leaf))
        binary_rebuild(b, scapegoat_of(b, leaf), NULL);
}

static void remove_node(struct binary *b, struct node *n)
{
    binary_unlink(b, n);
    if (!is_too_sparse(b))
        return;
    b->memo = size_of(b->root);
    if (b->root)
        binary_rebuild(b, b->root, NULL);
}

static const char *check(const struct binary *b, const struct node *n)
{
    if (b->root->size > b->memo || is_too_sparse(b))
        return "S1: the size is out of step with its recorded maximum";
    if (is_leaf(n) && is_too_deep(b, n))
        return "S2: a node is too deep";
    return NULL;
}

static void describe(const struct binary *b, const struct node *n, struct tree_sketch *sketch)
{
    (void)b;
    const size_t heavier = max_size(size_of(n->child[LEFT]), size_of(n->child[RIGHT]));
    snprintf(sketch->note, sizeof sketch->note, "weight %.2f", (double)heavier / n->size);
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = check,
    .describe = describe,
};

const struct tree_kind scapegoat_kind = {
    .name = "scapegoat",
    .summary = "no rotations and no balance data, at the price of long pauses to rebuild",
    .settings = TREE_ALPHA,
    .ops = &rule.ops,
};
