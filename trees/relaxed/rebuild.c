/*
 * Deletion without rebalancing, and section 8's rebuilding.
 *
 * The memo is the paper's m': the insertions into the tree, counting from the start of its last
 * rebuild. A deletion that leaves m' above ALPHA times the size starts the next one.
 *
 * An incremental rebuild moves the keys, lowest first, from the old tree into a new one. We hang
 * both under the paper's "current item", which we call the pivot:
 *
 *            pivot             The whole is still one search tree, so search, rank, select and
 *           /     \            iteration know nothing of rebuilds. The pivot's rank is so high
 *         new     old          that no rebalancing step reaches it.
 *
 *   P1  Only the root may be the pivot.
 *
 * All at once, we relink the nodes into a perfect tree where the paper reinserts them. Both take
 * linear time, but ours does so with sizes to keep.
 */
#include <stdio.h>

#include "trees/relaxed/relaxed.h"

enum {
    ALPHA = 8,        /* costs log(8) in the height bound, and 2/7 of a move for each deletion */
    MOVES = 2,        /* for each update: the paper's 1 + epsilon */
    PIVOT_RANK = 255, /* a real rank is at most 2 lg m', which is below 130 */
};

static const struct rank_rule *rank_rule_of(const struct binary *b)
{
    return ((const struct relaxed_rule *)rule_of(b))->rank_rule;
}

static bool is_pivot(const struct node *n)
{
    return rank_of(n) == PIVOT_RANK;
}

/* Deletes the least key of `old`, and makes it the pivot. Without one, the rebuild is over. */
static void choose_pivot(struct binary *b, struct node *new, struct node *old)
{
    const struct link root = {NULL, LEFT};
    hang(b, root, old ? old : new);
    if (!old)
        return;
    struct node *pivot = outermost(old, LEFT);
    binary_unlink(b, pivot);
    adopt(pivot, LEFT, new);
    adopt(pivot, RIGHT, b->root);
    recount(pivot);
    pivot->balance = PIVOT_RANK;
    hang(b, root, pivot);
}

static void add_leaf(struct binary *b, struct node *leaf, struct link at)
{
    binary_link(b, leaf, at);
    leaf->balance = 0;
    b->tree.balance_updates++;
    rank_rule_of(b)->rebalance(b, leaf);
}

/* Inserts the pivot into the new tree, as its greatest key. */
static void move_pivot(struct binary *b)
{
    struct node *pivot = b->root, *old = pivot->child[RIGHT];
    hang(b, link_of(pivot), pivot->child[LEFT]);
    add_leaf(b, pivot, (struct link){b->root ? outermost(b->root, RIGHT) : NULL, RIGHT});
    b->memo++;
    choose_pivot(b, b->root, old);
}

static void continue_rebuild(struct binary *b)
{
    for (int i = 0; i < MOVES && is_pivot(b->root); i++)
        move_pivot(b);
}

static void start_rebuild(struct binary *b)
{
    if (b->tree.options.rebuild == TREE_REBUILD_ALL_AT_ONCE) {
        b->memo = b->root->size;
        binary_rebuild(b, b->root, rank_rule_of(b)->rebuilt_rank);
    } else if (b->tree.options.rebuild == TREE_REBUILD_INCREMENTAL) {
        b->memo = 0;
        b->tree.rebuilds++;
        choose_pivot(b, NULL, b->root);
    }
}

void relaxed_insert(struct binary *b, struct node *leaf, struct link at)
{
    /* A key that joins the old tree is counted when it is moved. */
    b->memo += !is_pivot(b->root) || side_towards(b->root, key_of(leaf)) == LEFT;
    add_leaf(b, leaf, at);
    continue_rebuild(b);
}

void relaxed_remove(struct binary *b, struct node *n)
{
    if (is_pivot(n))
        choose_pivot(b, n->child[LEFT], n->child[RIGHT]);
    else
        binary_unlink(b, n);
    if (!b->root)
        b->memo = 0;
    else if (!is_pivot(b->root) && b->memo > (uint64_t)ALPHA * b->root->size)
        start_rebuild(b);
    continue_rebuild(b);
}

const char *relaxed_check(const struct binary *b, const struct node *n)
{
    return is_pivot(n) && n != b->root ? "P1: a rebuild's pivot is not the root"
                                       : rank_rule_of(b)->check(n);
}

void relaxed_describe(const struct binary *b, const struct node *n, struct tree_sketch *sketch)
{
    if (is_pivot(n))
        snprintf(sketch->note, sizeof sketch->note, "rebuilt up to here");
    else
        binary_describe_rank(b, n, sketch);
}
