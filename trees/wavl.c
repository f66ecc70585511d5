/*
 * The weak AVL tree of Haeupler, Sen and Tarjan, "Rank-Balanced Trees". It inserts as an AVL or
 * ravl tree does, and deletes with two rotations at most.
 *
 *   W1  Every rank difference is 1 or 2.
 *   W2  Every leaf has rank 0.
 */
#include "trees/relaxed/relaxed.h"

static void insert(struct binary *b, struct node *leaf, struct link at)
{
    binary_link(b, leaf, at);
    b->tree.balance_updates++;
    ravl_rebalance(b, leaf);
}

/*
 *      p              y            p                v
 *    3/ \1           / \         3/ \1            2/ \2      x is a 3-child, and demoting
 *    x   y    =>    p   w        x   y     =>     p   y      p would make y a 0-child.
 *       / \1       / \             1/ \2         /     \
 *      v   w      x   v            v   w        x       w
 */
static void rotate_towards(struct binary *b, struct node *p, enum side side)
{
    struct node *y = p->child[!side], *v = y->child[side];
    if (difference(y, !side) == 1) {
        binary_rotate(b, y);
        shift_rank(b, y, +1);
        shift_rank(b, p, -1);
        if (is_leaf(p))
            shift_rank(b, p, -1);
    } else {
        binary_rotate(b, v);
        binary_rotate(b, v);
        shift_rank(b, v, +2);
        shift_rank(b, y, -1);
        shift_rank(b, p, -2);
    }
}

static void remove_node(struct binary *b, struct node *n)
{
    struct link at = binary_unlink(b, n);
    if (at.parent && is_leaf(at.parent)) {
        shift_rank(b, at.parent, -1);
        at = link_of(at.parent);
    }
    /* Invariant: W2 holds, and W1 can fail only at `at`, by a rank difference of 3. */
    for (; at.parent && difference(at.parent, at.side) == 3; at = link_of(at.parent)) {
        struct node *p = at.parent, *sibling = p->child[!at.side];
        if (difference(p, !at.side) == 1) {
            if (difference(sibling, LEFT) == 1 || difference(sibling, RIGHT) == 1) {
                rotate_towards(b, p, at.side);
                return;
            }
            shift_rank(b, sibling, -1);
        }
        shift_rank(b, p, -1);
    }
}

static const char *check(const struct binary *b, const struct node *n)
{
    (void)b;
    for (enum side side = LEFT; side <= RIGHT; side++)
        if (difference(n, side) != 1 && difference(n, side) != 2)
            return "W1: a rank difference is not 1 or 2";
    return is_leaf(n) && rank_of(n) != 0 ? "W2: a leaf's rank is not 0" : NULL;
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = check,
    .describe = binary_describe_rank,
};

const struct tree_kind wavl_kind = {
    .name = "wavl",
    .summary = "as shallow as AVL while it grows, and at most two rotations an update",
    .ops = &rule.ops,
};
