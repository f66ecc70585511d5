/*
 * The relaxed AVL tree, rebalanced bottom-up (section 4) or top-down (section 6).
 *
 *   V1  Every rank difference is positive.
 */
#include "trees/relaxed/relaxed.h"

/*
 *        y           x               y              z
 *      0/ \         / \            0/ \            / \       x is a 0-child whose sibling is
 *      x   c  =>   a   y           x   c   =>     x   y      too low for y to be promoted.
 *    1/ \2            / \        2/ \1           /     \
 *    a   z           z   c       a   z          a       c
 */
static void rotate_up(struct binary *b, struct node *x)
{
    struct node *y = x->parent;
    const enum side inner = !side_of(x);
    if (difference(x, inner) == 1) {
        struct node *z = x->child[inner];
        binary_rotate(b, z);
        binary_rotate(b, z);
        shift_rank(b, z, +1);
        shift_rank(b, x, -1);
    } else {
        binary_rotate(b, x);
    }
    shift_rank(b, y, -1);
}

void ravl_rebalance(struct binary *b, struct node *x)
{
    /* Invariant: V1 can fail only at x, which may be a 0-child. */
    for (; rank_of(x->parent) == rank_of(x); x = x->parent) {
        if (difference(x->parent, !side_of(x)) > 1) {
            rotate_up(b, x);
            return;
        }
        shift_rank(b, x->parent, +1);
    }
}

/*
 * Only a run of 1,1-nodes lets a promotion climb. Once a run is `lookahead` long, or one longer
 * if it starts at a 1-child, promoting its last node ends it, and rebalancing goes no higher than
 * the node above it. A look-ahead of 1 gives the paper's Figure 4: (b) and (f) pass, (c) promotes,
 * (g) and (h) rotate here, (d) and (e) in relaxed_insert. For those two the paper omits that y is
 * promoted first.
 */
static void insert_top_down(struct binary *b, struct node *leaf, struct link at)
{
    const unsigned lookahead = b->tree.options.lookahead ? b->tree.options.lookahead : 1;
    unsigned left_in_run = 0; /* 0 outside a run */
    /* Invariant: V1 holds, and the run above n may take `left_in_run` more 1,1-nodes. */
    for (struct node *n = b->root; n; n = n->child[at.side]) {
        if (difference(n, LEFT) != 1 || difference(n, RIGHT) != 1) {
            left_in_run = 0;
        } else {
            if (left_in_run == 0)
                left_in_run = lookahead + (rank_of(n->parent) == rank_of(n) + 1);
            if (--left_in_run == 0) {
                shift_rank(b, n, +1);
                ravl_rebalance(b, n);
            }
        }
        at = (struct link){n, side_towards(n, key_of(leaf))};
    }
    relaxed_insert(b, leaf, at);
}

static const char *check(const struct node *n)
{
    const bool positive = difference(n, LEFT) > 0 && difference(n, RIGHT) > 0;
    return positive ? NULL : "V1: a rank difference is not positive";
}

/* Its height. */
static int rebuilt_rank(uint32_t size)
{
    return 31 - __builtin_clz(size);
}

static const struct rank_rule rank_rule = {ravl_rebalance, check, rebuilt_rank};
static const struct relaxed_rule bottom_up = {RELAXED_RULE(relaxed_insert), &rank_rule};
static const struct relaxed_rule top_down = {RELAXED_RULE(insert_top_down), &rank_rule};

const struct tree_kind ravl_kind = {
    .name = "ravl",
    .summary = "AVL that never rebalances on deletion: few rotations, nearly as shallow",
    .settings = TREE_REBUILD,
    .ops = &bottom_up.rule.ops,
};

const struct tree_kind ravl_top_down_kind = {
    .name = "ravl-top-down",
    .summary = "ravl that rebalances on the way down, within a fixed look-ahead",
    .settings = TREE_REBUILD | TREE_LOOKAHEAD,
    .min_lookahead = 1,
    .max_lookahead = 64,
    .ops = &top_down.rule.ops,
};
