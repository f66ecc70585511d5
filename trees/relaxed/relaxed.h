/*
 * The trees of Sen, Tarjan and Kim, "Deletion Without Rebalancing in Binary Search Trees". They
 * rebalance on insertion alone, so their height is logarithmic in the number of insertions.
 * Rebuilding (rebuild.c) makes it logarithmic in the number of keys.
 */
#ifndef ORDIS_TREES_RELAXED_RELAXED_H
#define ORDIS_TREES_RELAXED_RELAXED_H

#include "trees/binary/binary.h"

/* What the bottom-up and top-down forms of a tree have in common. */
struct rank_rule {
    /* Restores the rule, bottom-up, after x was linked or promoted. */
    void (*rebalance)(struct binary *b, struct node *x);
    /* NULL, or how the rule fails at n. */
    const char *(*check)(const struct node *n);
    /* The rank of a subtree that binary_rebuild has made. */
    int (*rebuilt_rank)(uint32_t size);
};

void ravl_rebalance(struct binary *b, struct node *x);

struct relaxed_rule {
    struct rule rule; /* RELAXED_RULE */
    const struct rank_rule *rank_rule;
};

/* Links a leaf, rebalances from there, and does an insertion's share of any rebuild. */
void relaxed_insert(struct binary *b, struct node *leaf, struct link at);
void relaxed_remove(struct binary *b, struct node *n);
const char *relaxed_check(const struct binary *b, const struct node *n);
void relaxed_describe(const struct binary *b, const struct node *n, struct tree_sketch *sketch);

#define RELAXED_RULE(insertion)                                                                    \
    {                                                                                              \
        .ops = BINARY_OPS, .insert = (insertion), .remove = relaxed_remove,                        \
        .check = relaxed_check, .describe = relaxed_describe,                                      \
    }

#endif
