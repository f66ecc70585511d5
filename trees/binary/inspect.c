/* Walks over a whole tree: to check it, to measure it and to draw it. */
#include <stdio.h>

#include "trees/binary/binary.h"

/* A visit to each node before its children, in constant space. */
struct walk {
    const struct node *at; /* NULL at the end */
    size_t depth;
};

static struct walk walk_from_root(const struct tree *t)
{
    return (struct walk){((const struct binary *)t)->root, 0};
}

static void walk_on(struct walk *w, size_t max_depth)
{
    const struct node *n = w->at;
    if (w->depth < max_depth && !is_leaf(n)) {
        w->at = n->child[n->child[LEFT] ? LEFT : RIGHT];
        w->depth++;
        return;
    }
    for (; n->parent && (side_of(n) == RIGHT || !n->parent->child[RIGHT]); n = n->parent)
        w->depth--;
    w->at = n->parent ? n->parent->child[RIGHT] : NULL;
}

/* Each link is checked before the walk relies on it, so a tangle cannot trap it. */
static const char *check_links(const struct tree *t)
{
    struct walk w = walk_from_root(t);
    if (w.at && w.at->parent)
        return "N1: the root has a parent";
    if (size_of(w.at) != t->size)
        return "N2: the root's size is not the number of keys";
    for (; w.at; walk_on(&w, SIZE_MAX)) {
        const struct node *left = w.at->child[LEFT], *right = w.at->child[RIGHT];
        if ((left && left->parent != w.at) || (right && (right->parent != w.at || right == left)))
            return "N1: a child does not link back to its parent";
        if (w.at->size != size_of(left) + size_of(right) + 1)
            return "N2: a size does not count its subtree";
    }
    return NULL;
}

const char *binary_check(const struct tree *t)
{
    const struct binary *b = (const struct binary *)t;
    const char *fault = check_links(t);
    if (fault)
        return fault;
    for (const struct node *n = b->root ? outermost(b->root, LEFT) : NULL, *next; n && !fault;
         n = next) {
        next = neighbour(n, RIGHT);
        if (next && slice_compare(key_of(n), key_of(next)) >= 0)
            return "N3: keys are out of order";
        fault = rule_of(b)->check(b, n);
    }
    return fault ? fault : binary_check_deadlines(b);
}

void binary_measure(const struct tree *t, struct tree_stats *stats)
{
    uint64_t total = 0;
    for (struct walk w = walk_from_root(t); w.at; walk_on(&w, SIZE_MAX)) {
        total += w.depth;
        stats->height = max_size(stats->height, w.depth);
    }
    stats->average_depth = (double)total / (double)t->size;
}

void binary_describe_rank(const struct binary *b, const struct node *n, struct tree_sketch *sketch)
{
    (void)b;
    snprintf(sketch->note, sizeof sketch->note, "rank %d", rank_of(n));
}

void binary_sketch(const struct tree *t, size_t depth, tree_sketcher *draw, void *context)
{
    static const char *const edges[] = {[LEFT] = "left", [RIGHT] = "right"};
    const struct binary *b = (const struct binary *)t;
    for (struct walk w = walk_from_root(t); w.at; walk_on(&w, depth)) {
        struct tree_sketch sketch = {
            .depth = w.depth,
            .edge = w.at->parent ? edges[side_of(w.at)] : "",
            .key = key_of(w.at),
            .size = w.at->size,
        };
        rule_of(b)->describe(b, w.at, &sketch);
        draw(context, &sketch);
    }
}
