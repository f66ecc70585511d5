/*
 * Binary trees of a chosen shape, written as text. "-" is a missing node, "[L b R]" a node with
 * balance b and two subtrees, and "b" alone a leaf. A balance is a rank, "r" or "B" for a colour,
 * or "." for the node's height. The node at position i has the key 2i + 1, so gap i has 2i.
 */
#ifndef ORDIS_TESTS_TREES_SHAPE_H
#define ORDIS_TESTS_TREES_SHAPE_H

#include "base/random.h"
#include "trees/binary/binary.h"

enum { SHAPE_TEXT_MAX = 1 << 20 };

/* Rebuilding is off. All such trees share a heap. */
struct binary *shape_new(const char *kind, unsigned lookahead, const char *text);
void shape_free(struct binary *b);
/* Each of these texts lasts until the next call of the same function. */
const char *shape_text(const struct binary *b);
const char *shape_mirror(const char *text);
/* A random AVL tree whose nodes are even with that chance. Without `r`, the sparsest one. */
const char *shape_avl(int rank, double evenness, struct random *r);

/* Lasts until the next call. */
struct slice shape_key(uint64_t number);
void shape_insert(struct tree *t, uint64_t number);
void shape_delete(struct tree *t, uint64_t number);

#endif
