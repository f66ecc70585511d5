/*
 * The relaxed red-black tree of section 7, rebalanced bottom-up or top-down. A 0-child is what
 * a red node was. Rotations change no rank.
 *
 *   X1  No rank difference is negative.
 *   X2  No 0-child has a 0-child.
 */
#include "trees/relaxed/relaxed.h"

static bool is_0_child(const struct node *n)
{
    return rank_of(n->parent) == rank_of(n);
}

static bool is_0_0_node(const struct node *n)
{
    return difference(n, LEFT) == 0 && difference(n, RIGHT) == 0;
}

/*
 *       z            z + 1            z           y            z          x
 *     0/ \0         1/ \1           0/          0/ \0        0/         0/ \0
 *     y       =>    y               y     =>    x   z        y    =>    y   z
 *    0|            0|             0/                         0\
 *     x             x             x                            x
 */
static void rebalance(struct binary *b, struct node *x)
{
    /* Invariant: X1 holds, and X2 can fail only between x and its parent. */
    while (is_0_child(x) && is_0_child(x->parent)) {
        struct node *y = x->parent, *z = y->parent;
        if (is_0_0_node(z)) {
            shift_rank(b, z, +1);
            x = z;
        } else if (side_of(x) == side_of(y)) {
            binary_rotate(b, y);
            return;
        } else {
            binary_rotate(b, x);
            binary_rotate(b, x);
            return;
        }
    }
}

/*
 * Promoting each 0,0-node on the path leaves none to promote on a climb, so rebalancing is one
 * rotation or double rotation at most. In the paper's Figure 6, (c) and (h) promote, (i) and (j)
 * also rotate, and (e) and (f) rotate in relaxed_insert. Its text omits the promotion before
 * those two rotations; its caption has it.
 */
static void insert_top_down(struct binary *b, struct node *leaf, struct link at)
{
    /* Invariant: X1 and X2 hold, and if n is a 0-child, its sibling is not. */
    for (struct node *n = b->root; n; n = n->child[at.side]) {
        if (is_0_0_node(n)) {
            shift_rank(b, n, +1);
            rebalance(b, n);
        }
        at = (struct link){n, side_towards(n, key_of(leaf))};
    }
    relaxed_insert(b, leaf, at);
}

static const char *check(const struct node *n)
{
    if (n->parent && rank_of(n->parent) < rank_of(n))
        return "X1: a rank difference is negative";
    return is_0_child(n) && is_0_child(n->parent) ? "X2: a 0-child has a 0-child" : NULL;
}

/* The height of its full levels. */
static int rebuilt_rank(uint32_t size)
{
    return 62 - __builtin_clzll((uint64_t)size + 1);
}

static const struct rank_rule rank_rule = {rebalance, check, rebuilt_rank};
static const struct relaxed_rule bottom_up = {RELAXED_RULE(relaxed_insert), &rank_rule};
static const struct relaxed_rule top_down = {RELAXED_RULE(insert_top_down), &rank_rule};

const struct tree_kind relaxed_red_black_kind = {
    .name = "relaxed-red-black",
    .summary = "red-black that never rebalances on deletion: fewest balance updates, but deeper",
    .settings = TREE_REBUILD,
    .ops = &bottom_up.rule.ops,
};

const struct tree_kind relaxed_red_black_top_down_kind = {
    .name = "relaxed-red-black-top-down",
    .summary = "relaxed red-black that rebalances on the way down",
    .settings = TREE_REBUILD,
    .ops = &top_down.rule.ops,
};
