/*
 * The ravl tree with one balance bit a node, from section 9 of Sen, Tarjan and Kim. The memo is
 * the root's rank, and each other node's bit says whether it is a 1-child or a 2-child. No rank
 * may rise on a deletion, so only leaves are deleted: other keys are first swapped down.
 *
 *   O1  A node's balance is one bit.
 *   O2  No rank is negative.
 */
#include <stdio.h>

#include "trees/binary/binary.h"

static int own_difference(const struct node *n)
{
    return 1 + n->balance;
}

static void set_difference(struct binary *b, struct node *n, int to)
{
    if (n && own_difference(n) != to) {
        n->balance = (uint8_t)(to - 1);
        b->tree.balance_updates++;
    }
}

static int summed_rank(const struct binary *b, const struct node *n)
{
    int rank = (int)b->memo;
    for (; n->parent; n = n->parent)
        rank -= own_difference(n);
    return rank;
}

static bool is_1_child(const struct node *n)
{
    return n && own_difference(n) == 1;
}

/* The rotations of ravl.c, for a 0-child x. The node that ends on top has y's rank, so y's bit. */
static void rotate_up(struct binary *b, struct node *x)
{
    struct node *y = x->parent, *top = x;
    const enum side side = side_of(x);
    struct node *z = x->child[!side];
    set_difference(b, y->child[!side], 1);
    if (is_1_child(z)) {
        top = z;
        binary_rotate(b, z);
        set_difference(b, x->child[side], 1);
        set_difference(b, x, 1);
    } else {
        set_difference(b, z, 1);
    }
    binary_rotate(b, top);
    set_difference(b, top, own_difference(y));
    set_difference(b, y, 1);
}

/* x is a leaf under a leaf of rank 0. No bit can say "0-child": the loop remembers that x is. */
static void rebalance(struct binary *b, struct node *x)
{
    /*
     * Invariant: x is a 0-child whose bit says 1, and every other bit is true. Its sibling is a
     * 1-child, or is missing under a parent of rank 0, so the parent can be promoted.
     */
    do {
        struct node *y = x->parent;
        set_difference(b, y->child[!side_of(x)], 2); /* promotes y */
        if (!y->parent) {
            b->memo++;
            return;
        }
        if (!is_1_child(y)) {
            set_difference(b, y, 1);
            return;
        }
        x = y;
    } while (is_1_child(x->parent->child[!side_of(x)]));
    rotate_up(b, x);
}

/* A new leaf gets rank 0, or two less than its parent if that is more. */
static void insert(struct binary *b, struct node *leaf, struct link at)
{
    binary_link(b, leaf, at);
    b->tree.balance_updates++;
    if (!at.parent) {
        b->memo = 0;
        return;
    }
    const int rank = summed_rank(b, at.parent);
    leaf->balance = rank >= 2;
    if (rank == 0)
        rebalance(b, leaf);
}

static void remove_node(struct binary *b, struct node *n)
{
    while (!is_leaf(n))
        binary_swap(b, n, neighbour(n, n->child[RIGHT] ? RIGHT : LEFT));
    binary_unlink(b, n);
}

static const char *check(const struct binary *b, const struct node *n)
{
    if (n->balance > 1)
        return "O1: a rank difference is not 1 or 2";
    return is_leaf(n) && summed_rank(b, n) < 0 ? "O2: a rank is negative" : NULL;
}

static void describe(const struct binary *b, const struct node *n, struct tree_sketch *sketch)
{
    snprintf(sketch->note, sizeof sketch->note, "rank %d", summed_rank(b, n));
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = check,
    .describe = describe,
};

const struct tree_kind ravl_one_bit_kind = {
    .name = "ravl-one-bit",
    .summary = "ravl with one balance bit a node, paid for by swapping keys down to delete them",
    .ops = &rule.ops,
};
