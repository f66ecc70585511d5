/*
 * Deadlines. An entry's own is in its value, and an inner node has a timing for each child (B7):
 *
 *      earliest      40         25        never          Whatever is due at 30 lies under the
 *      count          2          1          0            second child. A look there finds nothing,
 *                    /           |           \           as c was renewed, and makes 25 into 90.
 *             [a:70 b:40]    [c:90 d]      [e f]
 *
 * So putting a deadline off, which is what a cache mostly does, touches only the entry.
 */
#include "base/prefetch.h"
#include "trees/btree/btree.h"

static inline int64_t deadline_at(const struct btree *t, const struct leaf *l, size_t i)
{
    const struct slot s = leaf_slots(l)[i];
    return s.tag & TREE_TIMED ? tree_deadline(&t->base, leaf_value(l, s)) : 0;
}

struct tree_timing btree_timing_of(const struct btree *t, const void *node, size_t height)
{
    const struct leaf *l = node;
    const struct inner *n = node;
    struct tree_timing timing = UNTIMED;
    for (size_t i = 0; height == 0 && i < l->count; i++)
        timing_change(&timing, 0, deadline_at(t, l, i));
    for (size_t i = 0; height > 0 && i < n->count; i++)
        timing = timing_join(timing, n->timing[i]);
    return timing;
}

/* ---- The first deadline ---- */

static bool add_timings(struct btree *t, struct inner *n)
{
    bool enough = inner_add_timing(&t->base, n);
    for (size_t i = 0; enough && n->height > 1 && i < n->count; i++)
        enough = add_timings(t, n->child[i]);
    return enough;
}

static void drop_timings(struct btree *t, struct inner *n)
{
    for (size_t i = 0; n->timing && n->height > 1 && i < n->count; i++)
        drop_timings(t, n->child[i]);
    tree_dealloc(&t->base, n->timing);
    n->timing = NULL;
}

bool btree_start_timing(struct btree *t)
{
    t->timed = t->height == 0 || add_timings(t, t->root);
    if (!t->timed)
        drop_timings(t, t->root);
    return t->timed;
}

/* ---- Selecting ---- */

size_t btree_select_timed(const struct tree *base, size_t index)
{
    const struct btree *t = (const struct btree *)base;
    const void *node = t->root;
    size_t rank = 0;
    for (size_t h = t->height; h > 0; h--) {
        const struct inner *n = node;
        size_t i = 0;
        for (; index >= n->timing[i].count; i++)
            index -= n->timing[i].count;
        rank += inner_before(n, i);
        if (n->timing[i].count == inner_child_size(n, i))
            return rank + index;
        node = n->child[i];
    }
    for (size_t slot = 0;; slot++)
        if (deadline_at(t, node, slot) != 0 && index-- == 0)
            return rank + slot;
}

/* ---- Reaping ---- */

/*
 * Finds the way to the first leaf that may have a due entry, and has any of a span of a subtree's
 * ranks. If there is none, the subtree's timing learns what those below it know.
 */
static bool find_due(const struct btree *t, void *node, size_t height, struct tree_timing *timing,
                     struct span span, int64_t now, struct path *path)
{
    if (height == 0) {
        path->leaf = node;
        return true;
    }
    struct inner *n = node;
    for (size_t i = inner_find_rank(n, span.from, t->vector);
         i < n->count && inner_before(n, i) < span.to; i++) {
        if (!timing_may_be_due(n->timing[i], now))
            continue;
        const size_t before = inner_before(n, i);
        const struct span within = {span.from - min_size(span.from, before), span.to - before};
        path->step[height - 1] = (struct step){n, i};
        if (find_due(t, n->child[i], height - 1, &n->timing[i], within, now, path))
            return true;
    }
    *timing = btree_timing_of(t, n, height);
    return false;
}

/* Returns the timing of the entries that stay. */
static struct tree_timing reap_leaf(struct btree *t, struct leaf *l, struct tree_reaper *reaper)
{
    bool taken[LEAF_SLOTS_MAX];
    char key[TREE_CURSOR_KEY];
    struct tree_timing staying = UNTIMED;
    for (size_t i = 0; i < l->count; i++) {
        const struct slot s = leaf_slots(l)[i];
        const int64_t deadline = deadline_at(t, l, i);
        const bool is_offered = deadline != 0 && deadline <= reaper->now && reaper->budget > 0;
        reaper->budget -= is_offered;
        taken[i] =
            is_offered && reaper->take(reaper->context, leaf_key(l, s, key), leaf_value(l, s));
        if (!taken[i])
            timing_change(&staying, 0, deadline);
    }
    /* In runs, and from the end, so that the slots still to go keep their places. */
    for (size_t to = l->count, from; to > 0; to = from) {
        for (from = to - 1; from > 0 && taken[from - 1] == taken[from];)
            from--;
        if (taken[from])
            btree_erase(t, l, from, to);
    }
    return staying;
}

static void uncount(struct tree_timing *timing, size_t deleted)
{
    timing->count -= deleted;
    if (timing->count == 0)
        *timing = UNTIMED;
}

bool btree_reap(struct tree *base, struct span span, struct tree_reaper *reaper, size_t *deleted)
{
    struct btree *t = (struct btree *)base;
    struct path path;
    const size_t height = t->height;
    if (!find_due(t, t->root, height, &base->timing, span, reaper->now, &path))
        return false;
    if (reaper->budget == 0)
        return true;

    struct tree_timing *own =
        height > 0 ? &path.step[0].node->timing[path.step[0].index] : &base->timing;
    if (own->count > LEAF_BLOCK) /* their records lie all over it */
        prefetch_lines(path.leaf, PAGE_BYTES);
    const size_t had = path.leaf->count;
    const struct tree_timing staying = reap_leaf(t, path.leaf, reaper);
    *deleted = had - path.leaf->count;
    for (size_t h = 0; h < height; h++)
        uncount(&path.step[h].node->timing[path.step[h].index], *deleted);
    uncount(&base->timing, *deleted);
    *own = staying;
    if (*deleted > 0) {
        for (size_t h = 0; h < height; h++)
            inner_forget_summary(path.step[h].node, path.step[h].index);
        assert(t->height == height); /* so the path still leads to the leaf */
        btree_recount(t, &path, -(int64_t)*deleted);
        btree_mend(t, &path);
    }
    return true;
}
