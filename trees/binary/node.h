/* The node of every binary tree: one block that holds its links, its key and its value. */
#ifndef ORDIS_TREES_BINARY_NODE_H
#define ORDIS_TREES_BINARY_NODE_H

#include "trees/tree.h"

/* !side is the other one, so a case and its mirror image are written once. */
enum side { LEFT, RIGHT };

/* Parent links stand in for a path stack, so no tree is too tall for any operation. */
struct node {
    struct node *parent;
    struct node *child[2];
    uint32_t size; /* nodes in this subtree */
    uint32_t value_len, key_len;
    uint8_t balance; /* the backend's own: a colour, a rank or a rank difference; 0 when new */
    uint8_t tag;
    char bytes[]; /* the key, then the value */
};

static inline struct slice key_of(const struct node *n)
{
    return (struct slice){n->bytes, n->key_len};
}

static inline struct tree_value value_of(const struct node *n)
{
    return (struct tree_value){{n->bytes + n->key_len, n->value_len}, n->tag};
}

static inline uint32_t size_of(const struct node *n)
{
    return n ? n->size : 0;
}

/* For trees that keep ranks, which estimate heights and are no kin of a key's rank. */
static inline int rank_of(const struct node *n)
{
    return n ? n->balance : -1;
}

/* The rank difference of n's child on one side, which may be missing. */
static inline int difference(const struct node *n, enum side side)
{
    return n->balance - rank_of(n->child[side]);
}

static inline bool is_leaf(const struct node *n)
{
    return !n->child[LEFT] && !n->child[RIGHT];
}

/* Which child n is. It must have a parent. */
static inline enum side side_of(const struct node *n)
{
    return n->parent->child[RIGHT] == n;
}

/* The first or last node under n. */
static inline struct node *outermost(struct node *n, enum side side)
{
    while (n->child[side])
        n = n->child[side];
    return n;
}

/* The node before or after n, or NULL. */
static inline struct node *neighbour(const struct node *n, enum side side)
{
    if (n->child[side])
        return outermost(n->child[side], !side);
    while (n->parent && side_of(n) == side)
        n = n->parent;
    return n->parent;
}

static inline void adopt(struct node *parent, enum side side, struct node *child)
{
    parent->child[side] = child;
    if (child)
        child->parent = parent;
}

static inline void recount(struct node *n)
{
    n->size = size_of(n->child[LEFT]) + size_of(n->child[RIGHT]) + 1;
}

/* slice_compare with n's key. Most keys differ early, where a call would be the main cost. */
static inline int compare_to(struct slice key, const struct node *n)
{
    const size_t head = min_size(min_size(key.len, n->key_len), 32);
    size_t at = 0;
    for (; at + 8 <= head; at += 8) {
        const uint64_t ours = load_be64(key.ptr + at), theirs = load_be64(n->bytes + at);
        if (ours != theirs)
            return ours < theirs ? -1 : 1;
    }
    return slice_compare(slice_skip(key, at), slice_skip(key_of(n), at));
}

/* Where the path to key leaves n. From n's own key it goes on to the successor. */
static inline enum side side_towards(const struct node *n, struct slice key)
{
    return compare_to(key, n) >= 0;
}

#endif
