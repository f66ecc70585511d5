/* Checking the invariants that btree.h numbers, measuring, and sketching. */
#include <stdio.h>

#include "trees/btree/btree.h"

/* The separators around a subtree; NULL at an end of the tree. */
struct fences {
    const struct separator *low, *high;
};

struct audit {
    const struct leaf *last_leaf;
    size_t keys;
};

static const char *check_space(const struct leaf *l)
{
    const size_t slots_end = (l->first_slot + l->count) * sizeof(struct slot);
    if (l->first_slot != first_slot_after(l->prefix_len) || slots_end > l->records)
        return "B6: a leaf's slots overlap its prefix or its records";
    size_t bytes = l->holes;
    for (size_t i = 0; i < l->count; i++) {
        const struct slot s = leaf_slots(l)[i];
        const size_t size = record_size(s, l->prefix_len);
        if (size > 0 && (s.offset < l->records || s.offset + size > l->body))
            return "B6: a record lies outside its leaf's records";
        bytes += size;
    }
    return l->records + bytes == l->body ? NULL : "B6: a leaf's bytes do not add up";
}

static const char *check_hints(const struct leaf *l)
{
    if (l->stride == 0 || l->count > l->stride * (LEAF_HINTS + 1))
        return "B2: a leaf's hints do not cover its slots";
    for (size_t i = 0; i < LEAF_HINTS; i++) {
        const size_t end = (i + 1) * l->stride;
        if (l->hints[i] != (end <= l->count ? signed32(leaf_slots(l)[end - 1].head) : INT32_MAX))
            return "B2: a hint differs from its slot";
    }
    return NULL;
}

static const char *check_keys(const struct leaf *l, struct fences f)
{
    char buffers[2][TREE_CURSOR_KEY];
    struct slice previous = SLICE("");
    for (size_t i = 0; i < l->count; i++) {
        const struct slot s = leaf_slots(l)[i];
        const struct slice key = leaf_key(l, s, buffers[i % 2]);
        if (!slice_starts_with(key, leaf_prefix(l)) || s.head != leaf_head(l, key))
            return "B2: a key differs from its leaf's prefix or its head";
        if (i > 0 && slice_compare(previous, key) >= 0)
            return "B1: a leaf's keys do not ascend";
        if (i == 0 && f.low && slice_compare(key, separator_key(f.low)) < 0)
            return "B1: a key is below the separator on its left";
        previous = key;
    }
    if (f.high && slice_compare(previous, separator_key(f.high)) >= 0)
        return "B1: a key is not below the separator on its right";
    return NULL;
}

static const char *check_leaf(const struct leaf *l, struct fences f, struct audit *a)
{
    if (l->count == 0)
        return "B4: a leaf is empty";
    if (l->link[TREE_BACKWARD] != a->last_leaf ||
        (a->last_leaf && a->last_leaf->link[TREE_FORWARD] != l))
        return "B5: a leaf is not linked to its neighbour";
    a->last_leaf = l;
    a->keys += l->count;
    const char *fault = check_space(l);
    if (!fault)
        fault = check_keys(l, f);
    return fault ? fault : check_hints(l);
}

static const char *check_heads(const struct inner *n)
{
    for (size_t i = 0; i < FANOUT; i++) {
        if (i >= n->count && n->ends[i] != INT64_MAX)
            return "B3: an unused end is not padding";
        int64_t head = INT64_MAX;
        if (i + 1 < n->count) {
            const struct slice key = separator_key(n->separator[i]);
            if (!slice_starts_with(key, inner_prefix(n)))
                return "B2: a separator lacks its node's prefix";
            head = signed64(head_at(key, n->prefix_len));
        }
        if (n->heads[i] != head)
            return "B2: a head differs from its separator";
    }
    return NULL;
}

static const char *check_node(const void *node, size_t height, struct fences f, struct audit *a)
{
    if (height == 0)
        return check_leaf(node, f, a);
    const struct inner *n = node;
    if (n->count == 0 || n->count > FANOUT || n->height != height)
        return "B4: an inner node is empty, overfull or at the wrong height";
    const char *fault = check_heads(n);
    const size_t start = a->keys;
    for (size_t i = 0; !fault && i < n->count; i++) {
        const struct fences around = {i > 0 ? n->separator[i - 1] : f.low,
                                      i + 1 < n->count ? n->separator[i] : f.high};
        fault = check_node(n->child[i], height - 1, around, a);
        if (!fault && (size_t)n->ends[i] != a->keys - start)
            fault = "B3: an end differs from the keys under its children";
    }
    return fault;
}

/* The shape is sound. Leaves *found with what is really under the node. */
static const char *check_timing(const struct btree *t, const void *node, size_t height,
                                struct tree_timing claimed, struct tree_timing *found)
{
    const struct inner *n = node;
    *found = height == 0 && node ? btree_timing_of(t, node, 0) : UNTIMED;
    if (height > 0 && (n->timing != NULL) != t->timed)
        return "B7: an inner node differs from its tree in having timings";
    for (size_t i = 0; height > 0 && i < n->count; i++) {
        struct tree_timing below;
        const char *fault =
            check_timing(t, n->child[i], height - 1, t->timed ? n->timing[i] : UNTIMED, &below);
        if (fault)
            return fault;
        *found = timing_join(*found, below);
    }
    if (found->count != claimed.count)
        return "B7: a timing miscounts the deadlines under it";
    return found->earliest < claimed.earliest ? "B7: a deadline is before the earliest" : NULL;
}

const char *btree_check(const struct tree *base)
{
    const struct btree *t = (const struct btree *)base;
    struct audit a = {0};
    if (t->height > 0 && ((const struct inner *)t->root)->count < 2)
        return "B4: the root has a single child";
    const char *fault = t->root ? check_node(t->root, t->height, (struct fences){0}, &a) : NULL;
    if (fault)
        return fault;
    if (a.last_leaf && a.last_leaf->link[TREE_FORWARD])
        return "B5: the last leaf has a neighbour after it";
    if (a.keys != base->size)
        return "B3: the tree's size differs from the keys in it";
    fault = check_timing(t, t->root, t->height, base->timing, &(struct tree_timing){0});
    return fault ? fault : btree_check_summaries(t);
}

void btree_measure(const struct tree *base, struct tree_stats *stats)
{
    stats->height = ((const struct btree *)base)->height;
    stats->average_depth = (double)stats->height;
}

struct artist {
    size_t tree_height, depth;
    tree_sketcher *draw;
    void *context;
};

static void sketch(const void *node, size_t height, const struct artist *artist)
{
    const struct inner *n = node;
    const void *lowest = node;
    for (size_t h = height; h > 0; h--)
        lowest = ((const struct inner *)lowest)->child[0];
    const struct leaf *l = lowest;

    char buffer[TREE_CURSOR_KEY];
    struct tree_sketch s = {
        .depth = artist->tree_height - height,
        .edge = "",
        .key = leaf_key(l, leaf_slots(l)[0], buffer),
        .size = height ? inner_size(n) : l->count,
    };
    if (height)
        snprintf(s.note, sizeof s.note, "%u %s", n->count, n->count == 1 ? "child" : "children");
    else
        snprintf(s.note, sizeof s.note, "leaf, %u%% full",
                 (unsigned)(100 * leaf_used(l) / l->body));
    artist->draw(artist->context, &s);

    for (size_t i = 0; height && s.depth < artist->depth && i < n->count; i++)
        sketch(n->child[i], height - 1, artist);
}

void btree_sketch(const struct tree *base, size_t depth, tree_sketcher *draw, void *context)
{
    const struct btree *t = (const struct btree *)base;
    sketch(t->root, t->height, &(struct artist){t->height, depth, draw, context});
}
