/* Adelson-Velsky and Landis's algorithm. One update may write all the way up to the root. */
#include "trees/avl/avl.h"

static void rerank(struct binary *b, struct node *n)
{
    n->balance = (uint8_t)due_rank(n);
    b->tree.balance_updates++;
}

/*
 *   [[A y C] x E]        =>  [A y [C x E]]         when y is two ranks above E, and A as tall as C
 *   [[A y [C z E]] x G]  =>  [[A y C] z [E x G]]   when y is two ranks above G, and z above A
 */
struct node *avl_textbook_step(struct binary *b, struct node *x)
{
    const enum side tall = taller_side(x);
    struct node *y = x->child[tall];
    if (rank_of(y) - rank_of(x->child[!tall]) < 2) {
        if (rank_of(x) != due_rank(x))
            rerank(b, x);
        return x;
    }
    struct node *top = y;
    if (rank_of(y->child[!tall]) > rank_of(y->child[tall])) {
        top = y->child[!tall];
        binary_rotate(b, top);
        rerank(b, y);
    }
    binary_rotate(b, top);
    rerank(b, x);
    rerank(b, top);
    b->tree.balance_updates++; /* the link above */
    return top;
}

static void climb(struct binary *b, struct node *x)
{
    /* Invariant: A1 and A2 can fail only at x, one of whose children rose or fell by a rank. */
    for (; x; x = x->parent) {
        const int rank = rank_of(x);
        x = avl_textbook_step(b, x);
        if (rank_of(x) == rank)
            return;
    }
}

static void insert(struct binary *b, struct node *leaf, struct link at)
{
    binary_link(b, leaf, at);
    climb(b, at.parent);
}

static void remove_node(struct binary *b, struct node *n)
{
    climb(b, binary_unlink(b, n).parent);
}

const char *avl_check(const struct binary *b, const struct node *n)
{
    (void)b;
    if (rank_of(n) != due_rank(n))
        return "A1: a rank is not a height";
    return difference(n, !taller_side(n)) > 2 ? "A2: siblings differ by two ranks or more" : NULL;
}

static const struct rule rule = {
    .ops = BINARY_OPS,
    .insert = insert,
    .remove = remove_node,
    .check = avl_check,
    .describe = binary_describe_rank,
};

const struct tree_kind avl_kind = {
    .name = "avl",
    .summary = "the textbook AVL tree: the tightest height bound, but O(log n) writes an update",
    .ops = &rule.ops,
};
