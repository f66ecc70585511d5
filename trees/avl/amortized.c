/*
 * Section 3: the textbook algorithm, with a cut demotion or promotion wherever one can end a
 * climb. Every step that does climb lowers the potential, which is the number of uneven nodes plus
 * twice the number of full ones, so an update makes O(1) writes, amortised.
 */
#include <assert.h>

#include "trees/avl/avl.h"

void avl_climb_after_rise(struct binary *b, struct node *x, const struct node *fence)
{
    /* Invariant: x has risen by a rank, and A1 and A2 can fail only at its parent. */
    while (rank_of(x->parent) == rank_of(x)) {
        const struct node *sibling = x->parent->child[!side_of(x)];
        const int rank = rank_of(x);
        assert(x->parent != fence);
        if (sibling && rank_of(sibling) == rank - 1 && !is_even(sibling))
            x = avl_demote(b, x->parent, rank + 1); /* case 4b */
        else
            x = avl_textbook_step(b, x->parent);
        if (rank_of(x) == rank)
            return;
    }
}

struct node *avl_rescue(struct binary *b, struct node *x)
{
    if (is_full(x))
        return avl_promote(b, x);
    for (enum side side = LEFT; side <= RIGHT; side++) {
        if (is_full(x->child[side])) {
            avl_promote(b, x->child[side]);
            shift_rank(b, x, +1);
            break;
        }
    }
    return x;
}

void avl_climb_after_fall(struct binary *b, struct node *x, const struct node *fence)
{
    /* Invariant: A1 and A2 can fail only at x, one of whose children fell by a rank. */
    for (; x; x = x->parent) {
        const int rank = rank_of(x);
        assert(x != fence);
        x = avl_textbook_step(b, x);
        if (rank_of(x) < rank)
            x = avl_rescue(b, x);
        if (rank_of(x) == rank)
            return;
    }
}

static void insert(struct binary *b, struct node *leaf, struct link at)
{
    binary_link(b, leaf, at);
    avl_climb_after_rise(b, leaf, NULL);
}

static void remove_node(struct binary *b, struct node *n)
{
    avl_climb_after_fall(b, binary_unlink(b, n).parent, NULL);
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = avl_check,
    .describe = binary_describe_rank,
};

const struct tree_kind avl_amortized_kind = {
    .name = "avl-amortized",
    .summary = "AVL with O(1) amortised writes an update, whatever the sequence",
    .ops = &rule.ops,
};
