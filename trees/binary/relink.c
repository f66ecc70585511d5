/* The changes of shape from which balancing rules are made. */
#include <assert.h>

#include "trees/binary/binary.h"

static void resize_ancestors(struct binary *b, struct link at, int by)
{
    size_t count = 0;
    for (struct node *n = at.parent; n; n = n->parent, count++)
        n->size += (uint32_t)by;
    b->size_updates += count;
}

void binary_link(struct binary *b, struct node *leaf, struct link at)
{
    leaf->child[LEFT] = leaf->child[RIGHT] = NULL;
    leaf->size = 1;
    hang(b, at, leaf);
    resize_ancestors(b, at, +1);
}

struct link binary_unlink(struct binary *b, struct node *n)
{
    if (n->child[LEFT] && n->child[RIGHT])
        binary_swap(b, n, neighbour(n, RIGHT));
    const struct link at = link_of(n);
    hang(b, at, n->child[n->child[LEFT] ? LEFT : RIGHT]);
    resize_ancestors(b, at, -1);
    return at;
}

/* The papers swap items. Ours are part of their nodes, so the nodes move instead. */
void binary_swap(struct binary *b, struct node *n, struct node *below)
{
    const struct link upper = link_of(n), lower = link_of(below);
    for (enum side side = LEFT; side <= RIGHT; side++) {
        struct node *child = n->child[side];
        adopt(n, side, below->child[side]);
        adopt(below, side, child);
    }
    hang(b, upper, below);
    adopt(lower.parent == n ? below : lower.parent, lower.side, n);

    const uint32_t size = n->size;
    const uint8_t balance = n->balance;
    n->size = below->size;
    n->balance = below->balance;
    below->size = size;
    below->balance = balance;
}

/*
 *       p            n
 *      / \          / \       Drawn for a left child. Both shapes read a n m p z,
 *     n   z   =>   a   p      so N3 holds, and only n and p change size.
 *    / \              / \
 *   a   m            m   z
 */
void binary_rotate(struct binary *b, struct node *n)
{
    struct node *p = n->parent;
    const enum side side = side_of(n);
    hang(b, link_of(p), n);
    adopt(p, side, n->child[!side]);
    adopt(n, !side, p);
    n->size = p->size;
    recount(p);
    b->tree.rotations++;
    b->size_updates += 2;
}

/* Turns a subtree into an ascending list, chained by right links, from its last node back. */
static struct node *flatten(struct node *n)
{
    struct node *list = NULL;
    while (n) {
        struct node *right = n->child[RIGHT];
        if (right) {
            n->child[RIGHT] = right->child[LEFT];
            right->child[LEFT] = n;
            n = right;
        } else {
            n->child[RIGHT] = list;
            list = n;
            n = n->child[LEFT];
        }
    }
    return list;
}

/* Makes a tree of the first `size` nodes of a list. Each call halves size: 33 frames at most. */
static struct node *build(struct node **list, uint32_t size, int (*rank)(uint32_t size))
{
    if (size == 0)
        return NULL;
    struct node *left = build(list, size / 2, rank);
    struct node *n = *list;
    assert(n);
    *list = n->child[RIGHT];
    adopt(n, LEFT, left);
    adopt(n, RIGHT, build(list, (size - 1) / 2, rank));
    n->size = size;
    if (rank)
        n->balance = (uint8_t)rank(size);
    return n;
}

void binary_rebuild(struct binary *b, struct node *n, int (*rank)(uint32_t size))
{
    const struct link at = link_of(n);
    const uint32_t size = n->size;
    struct node *list = flatten(n);
    hang(b, at, build(&list, size, rank));
    b->tree.rebuilds++;
    b->tree.balance_updates += size;
    b->size_updates += size;
}
