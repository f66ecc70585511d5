/*
 * The three AVL trees of Jugé, "Efficient Top-Down Updates in AVL Trees". A rank is a height.
 *
 *   A1  A node's rank is one more than that of its taller child.
 *   A2  The ranks of two siblings differ by one at most.
 *
 * [L x R] is the node x with the subtrees L and R. Each shape stands for its mirror image too.
 * A balance update is one of the paper's writes: a node whose rank or children change in a step,
 * or the link above it being redirected.
 */
#ifndef ORDIS_TREES_AVL_AVL_H
#define ORDIS_TREES_AVL_AVL_H

#include "trees/binary/binary.h"

/* The paper's {1,1}-node. A leaf is even and a missing node is not. */
static inline bool is_even(const struct node *n)
{
    return n && rank_of(n->child[LEFT]) == rank_of(n->child[RIGHT]);
}

static inline enum side taller_side(const struct node *n)
{
    return rank_of(n->child[RIGHT]) > rank_of(n->child[LEFT]);
}

/* The rank that A1 asks of n. */
static inline int due_rank(const struct node *n)
{
    return rank_of(n->child[taller_side(n)]) + 1;
}

/* Whether a parent of these two would be full: even, as are they and an inner grandchild. */
static inline bool make_full(const struct node *left, const struct node *right)
{
    return is_even(left) && is_even(right) && rank_of(left) == rank_of(right) &&
           (is_even(left->child[RIGHT]) || is_even(right->child[LEFT]));
}

static inline bool is_full(const struct node *n)
{
    return n && make_full(n->child[LEFT], n->child[RIGHT]);
}

/* Functions that reshape a subtree return its new root. */

/* ---- textbook.c: section 2.3 ---- */

/* Restores A1 and A2 at x, after one of its children rose or fell by a rank. */
struct node *avl_textbook_step(struct binary *b, struct node *x);
const char *avl_check(const struct binary *b, const struct node *n);

/* ---- cut.c: sections 2.2 and 3.2 ---- */

enum { CUT_NODES = 7 };

/* The top nodes of a subtree and the subtrees that hang between them, read from one side. */
struct cut {
    struct link at;
    enum side from; /* RIGHT mirrors the cut, and any shape that it is given */
    size_t count;   /* of nodes */
    struct node *nodes[CUT_NODES];
    struct node *subtrees[CUT_NODES + 1];
};

/* Takes the nodes of at least min_rank under x. */
void cut_init(struct cut *c, struct node *x, int min_rank, enum side from);
/* Also takes the root of the ith subtree, which its children replace. */
void cut_open(struct cut *c, size_t i);
/* Relinks the cut as a shape such as "[[A b C] d E]". Only brackets and places matter. */
struct node *cut_rebalance(struct binary *b, const struct cut *c, const char *shape);

/* For a full x. The result is uneven and a rank higher. */
struct node *avl_promote(struct binary *b, struct node *x);
/* For an x that has, or is due, `rank` with the profile {3,3,3,4,4}. Even, and a rank lower. */
struct node *avl_demote(struct binary *b, struct node *x, int rank);

/* ---- amortized.c: sections 3.3 and 3.4 ---- */

/* A climb asserts that it ends below `fence`, unless that is NULL. */

/* Rebalances above x, whose rank has just risen. */
void avl_climb_after_rise(struct binary *b, struct node *x, const struct node *fence);
/* Rebalances from x up, after the rank of a child of x fell. */
void avl_climb_after_fall(struct binary *b, struct node *x, const struct node *fence);
/* Gives x back the rank that a textbook step took, if x or a child of x is full. */
struct node *avl_rescue(struct binary *b, struct node *x);

/* ---- saving.c: section 4.3 ---- */

/* Whether x will stop a fall in rank that climbs the path to key, and why. */
enum safety { UNSAFE, SURELY_SAFE, SIMPLY_SAFE, BARELY_SAFE };

/* For a rank of 4 or more. */
enum safety avl_deletion_safety(struct node *x, struct slice key);

/* 1 to 10 are the numbered cases of Lemma 7. */
enum { SAVE_NOTHING = 0, SAVE_BY_DEMOTING = 11 };

/* For a rank of 3 or more. Writes nothing. */
int avl_saving_case(struct node *x, struct slice key);
/* Puts a surely safe node near the top of the path to key. The rank stays, or falls by one. */
struct node *avl_save(struct binary *b, struct node *x, struct slice key);

#endif
