/* Finding entries, many at a time, and walking from one to the next. */
#include "base/prefetch.h"
#include "trees/btree/btree.h"

enum { READ_AHEAD = 8 }; /* entries that a cursor fetches before it reaches them */

static inline void fetch_record(const struct leaf *l, struct slot s)
{
    prefetch(l->bytes + s.offset);
    prefetch(l->bytes + s.offset + min_size(record_size(s, l->prefix_len), CACHE_LINE));
}

static inline void fetch_leaf_counts(const struct leaf *l)
{
    if (l)
        prefetch(&l->count);
}

/* With as much of its prefix as a key of that length is likely to be compared with. */
static inline void fetch_leaf_header(const struct leaf *l, size_t key_len)
{
    prefetch_lines(l, 2 * CACHE_LINE);
    if (offsetof(struct leaf, bytes) + key_len > 2 * CACHE_LINE)
        prefetch((const char *)l + 2 * CACHE_LINE);
}

/*
 * ---- One descent, which remembers its way ----
 *
 * A route is a 1, and then the index of the child taken at each level.
 */

enum { SLOTS_FETCHED = 12 * CACHE_LINE, TIES_FETCHED = 32 };
enum { ROUTE_BITS = 6, ROUTE_LEVELS = 10 };
static_assert(FANOUT == 1 << ROUTE_BITS, "a route can name any child");

/* With no batch to overlap its misses with, a `cold` search fetches all that it may compare. */
static inline bool search_leaf(struct path *path, struct slice key, bool cold, bool vector)
{
    const struct leaf *l = path->leaf;
    if (cold)
        prefetch_lines(l, SLOTS_FETCHED);
    const int side = prefix_compare(key, leaf_prefix(l));
    if (side != 0) {
        path->slot = side < 0 ? 0 : l->count;
        return false;
    }
    const uint32_t head = leaf_head(l, key);
    struct ties ties = leaf_find_head(l, leaf_find_block(l, head, vector), head);
    for (size_t i = ties.low; cold && i < min_size(ties.high, ties.low + TIES_FETCHED); i++)
        fetch_record(l, leaf_slots(l)[i]);
    bool found = false;
    while (ties_remain(ties))
        found = leaf_break_tie(l, &ties, key);
    path->slot = ties.low;
    return found;
}

/* Leads to some leaf without comparing a key, unless the route no longer fits the tree. */
static inline bool follow(const struct btree *t, uint64_t route, struct path *path)
{
    if (t->height > ROUTE_LEVELS || route >> ROUTE_BITS * t->height != 1)
        return false;
    void *node = t->root;
    for (size_t h = t->height; h-- > 0;) {
        struct inner *n = node;
        const size_t i = (route >> ROUTE_BITS * h) % FANOUT;
        if (i >= n->count)
            return false;
        path->step[h] = (struct step){n, i};
        node = n->child[i];
    }
    path->leaf = node;
    return true;
}

/* A key that falls between two of a leaf's, or beyond an end of the tree, belongs in no other. */
static inline bool is_enclosed(const struct path *path)
{
    const struct leaf *l = path->leaf;
    return (path->slot > 0 || !l->link[TREE_BACKWARD]) &&
           (path->slot < l->count || !l->link[TREE_FORWARD]);
}

static inline bool descend(const struct btree *t, struct slice key, uint64_t *route,
                           struct path *path, bool vector)
{
    if (follow(t, *route, path)) {
        const bool found = search_leaf(path, key, false, vector);
        if (found || is_enclosed(path))
            return found;
    }
    void *node = t->root;
    uint64_t taken = 1;
    for (size_t h = t->height; h-- > 0;) {
        struct inner *n = node;
        if (h == 0)
            prefetch_lines(n, sizeof *n);
        struct ties ties = inner_find_head(n, key, vector);
        for (size_t i = ties.low; i < min_size(ties.high, ties.low + TIES_FETCHED); i++)
            prefetch(n->separator[i]->bytes + n->prefix_len);
        while (ties_remain(ties))
            ties = inner_break_tie(n, ties, key);
        path->step[h] = (struct step){n, ties.low};
        taken = taken << ROUTE_BITS | ties.low;
        node = n->child[ties.low];
    }
    *route = taken;
    path->leaf = node;
    return search_leaf(path, key, true, vector);
}

__attribute__((flatten)) VECTOR_CODE static bool
descend_with_vectors(const struct btree *t, struct slice key, uint64_t *route, struct path *path)
{
    return descend(t, key, route, path, true);
}

bool btree_descend(const struct btree *t, struct slice key, uint64_t *route, struct path *path)
{
    return t->vector ? descend_with_vectors(t, key, route, path)
                     : descend(t, key, route, path, false);
}

/* The two ends, which a queue keeps asking for, need no search. */
uint64_t btree_descend_to_rank(const struct btree *t, size_t rank, struct path *path)
{
    const bool is_first = rank == 0, is_last = rank + 1 == t->base.size;
    void *node = t->root;
    uint64_t taken = 1;
    for (size_t h = t->height; h-- > 0;) {
        struct inner *n = node;
        size_t i = is_first ? 0 : n->count - 1U;
        if (!is_first && !is_last)
            i = inner_find_rank(n, rank, t->vector);
        path->step[h] = (struct step){n, i};
        rank -= inner_before(n, i);
        taken = taken << ROUTE_BITS | i;
        node = n->child[i];
    }
    path->leaf = node;
    path->slot = rank;
    return taken;
}

/*
 * ---- Many descents in step ----
 *
 * Each stage ends by fetching what the next will read, and runs for every walker before the next
 * begins. So a batch waits for memory about as often as a single lookup does.
 */

struct walker {
    struct tree_probe *probe;
    void *node;
    size_t before;    /* keys to the left of node */
    struct ties ties; /* where in node it has got to */
    uint64_t route;
    uint32_t head;
    bool settled; /* it has its slot without a look at the heads */
};

/* Walkers that have ties to break. Each round of that is a stage too. */
struct tied {
    struct walker *walkers[TREE_BATCH];
    size_t count;
};

static inline void keep_if_tied(struct tied *tied, struct walker *w)
{
    tied->walkers[tied->count] = w;
    tied->count += ties_remain(w->ties);
}

static inline void step_down(struct walker *w)
{
    const struct inner *n = w->node;
    w->before += inner_before(n, w->ties.low);
    w->node = n->child[w->ties.low];
    w->route = w->route << ROUTE_BITS | w->ties.low;
    if (n->height == 1) {
        fetch_leaf_header(w->node, w->probe->key.len);
    } else if (n->height == 2) { /* the levels above are small enough to stay in cache */
        const struct inner *child = w->node;
        prefetch(child);
        prefetch_lines(w->probe->by_rank ? child->ends : child->heads, sizeof child->heads);
    }
}

static inline void pass_inners(struct walker *first, const struct walker *end, bool vector)
{
    struct tied tied;
    tied.count = 0;
    for (struct walker *w = first; w < end; w++) {
        const struct inner *n = w->node;
        const struct tree_probe *p = w->probe;
        if (p->by_rank)
            w->ties.low = w->ties.high = inner_find_rank(n, p->rank - w->before, vector);
        else
            w->ties = inner_find_head(n, p->key, vector);
        prefetch(&n->child[w->ties.low]);
        prefetch(&n->ends[w->ties.low - (w->ties.low > 0)]);
        keep_if_tied(&tied, w);
    }
    while (tied.count > 0) {
        const size_t count = tied.count;
        for (size_t i = 0; i < count; i++) {
            const struct inner *n = tied.walkers[i]->node;
            prefetch(n->separator[ties_middle(tied.walkers[i]->ties)]->bytes + n->prefix_len);
        }
        tied.count = 0;
        for (size_t i = 0; i < count; i++) {
            struct walker *w = tied.walkers[i];
            w->ties = inner_break_tie(w->node, w->ties, w->probe->key);
            keep_if_tied(&tied, w);
        }
    }
    for (struct walker *w = first; w < end; w++)
        step_down(w);
}

static inline void pass_hints(struct walker *w, bool vector)
{
    const struct leaf *l = w->node;
    struct tree_probe *p = w->probe;
    const int side = p->by_rank ? 0 : prefix_compare(p->key, leaf_prefix(l));
    size_t slot;
    p->found = p->by_rank;
    w->settled = p->by_rank || side != 0;
    if (p->by_rank) {
        slot = p->rank - w->before;
    } else if (side != 0) {
        slot = side < 0 ? 0 : l->count;
    } else {
        w->head = leaf_head(l, p->key);
        slot = leaf_find_block(l, w->head, vector);
        const size_t last = leaf_find_block(l, w->head + 1, vector) + l->stride;
        for (size_t i = slot + LEAF_BLOCK; i <= last; i += LEAF_BLOCK)
            prefetch(leaf_slots(l) + i);
    }
    prefetch(leaf_slots(l) + slot);
    w->ties = (struct ties){slot, slot};
}

static inline void fetch_middle_record(const struct walker *w)
{
    const struct leaf *l = w->node;
    if (ties_middle(w->ties) < l->count)
        fetch_record(l, leaf_slots(l)[ties_middle(w->ties)]);
}

static inline void pass_slots(struct walker *first, const struct walker *end)
{
    struct tied tied;
    tied.count = 0;
    for (struct walker *w = first; w < end; w++) {
        if (!w->settled)
            w->ties = leaf_find_head(w->node, w->ties.low, w->head);
        fetch_middle_record(w);
        keep_if_tied(&tied, w);
    }
    while (tied.count > 0) {
        const size_t count = tied.count;
        tied.count = 0;
        for (size_t i = 0; i < count; i++) {
            struct walker *w = tied.walkers[i];
            w->probe->found = leaf_break_tie(w->node, &w->ties, w->probe->key);
            fetch_middle_record(w);
            keep_if_tied(&tied, w);
        }
    }
}

/* p->found is known already. */
static inline void answer(struct tree_probe *p, struct leaf *l, size_t before, size_t slot)
{
    p->rank = before + slot;
    p->place = slot < l->count ? (struct tree_place){l, slot}
                               : (struct tree_place){l->link[TREE_FORWARD], 0};
    if (p->found)
        p->value = leaf_value(l, leaf_slots(l)[slot]);
}

static inline void finish(const struct walker *w)
{
    struct leaf *l = w->node;
    const size_t slot = w->ties.low;
    w->probe->route = w->route;
    answer(w->probe, l, w->before, slot);
    if (w->probe->intent != (w->probe->found ? TREE_TO_DELETE : TREE_TO_PUT))
        return;
    /* Either will shift these slots. Then one writes a record, and the other may try to merge. */
    prefetch_lines(leaf_slots(l) + slot, (l->count - slot) * sizeof(struct slot) + CACHE_LINE);
    if (!w->probe->found) {
        prefetch(l->bytes + l->records - 1);
        prefetch(l->bytes + l->records - CACHE_LINE);
    } else if (leaf_used(l) < LEAF_SPARSE) {
        fetch_leaf_counts(l->link[TREE_FORWARD]);
        fetch_leaf_counts(l->link[TREE_BACKWARD]);
    }
}

static inline void locate(const struct btree *t, struct tree_probe *probes, size_t n, bool vector)
{
    struct walker walkers[TREE_BATCH], *end = walkers;
    for (struct tree_probe *p = probes; p < probes + n; p++) {
        if (t->root && !(p->by_rank && p->rank >= t->base.size)) {
            *end++ = (struct walker){.probe = p, .node = t->root, .route = 1};
            continue;
        }
        p->found = false;
        p->place.node = NULL;
        if (!p->by_rank)
            p->rank = 0;
    }
    for (size_t h = t->height; h > 0; h--)
        pass_inners(walkers, end, vector);
    for (struct walker *w = walkers; w < end; w++)
        pass_hints(w, vector);
    pass_slots(walkers, end);
    for (struct walker *w = walkers; w < end; w++)
        finish(w);
}

__attribute__((flatten)) VECTOR_CODE static void
locate_with_vectors(const struct btree *t, struct tree_probe *probes, size_t n)
{
    locate(t, probes, n, true);
}

static void locate_alone(const struct btree *t, struct tree_probe *p)
{
    struct path path;
    size_t before = 0;
    p->found = btree_descend(t, p->key, &p->route, &path);
    for (size_t h = 0; h < t->height; h++)
        before += inner_before(path.step[h].node, path.step[h].index);
    answer(p, path.leaf, before, path.slot);
}

static void select_alone(const struct btree *t, struct tree_probe *p)
{
    struct path path;
    p->found = true;
    p->route = btree_descend_to_rank(t, p->rank, &path);
    answer(p, path.leaf, p->rank - path.slot, path.slot);
}

void btree_locate(const struct tree *base, struct tree_probe *probes, size_t n)
{
    const struct btree *t = (const struct btree *)base;
    if (n == 1 && !probes->by_rank && t->root)
        locate_alone(t, probes);
    else if (n == 1 && probes->by_rank && probes->rank < base->size)
        select_alone(t, probes);
    else if (t->vector)
        locate_with_vectors(t, probes, n);
    else
        locate(t, probes, n, false);
}

struct tree_shared *btree_shared_at(struct tree_place place)
{
    return leaf_home(place.node, leaf_slots(place.node)[place.slot]).shared;
}

/* ---- Cursors ---- */

void btree_read(struct tree_cursor *c)
{
    const struct leaf *l = c->place.node;
    const struct slot s = leaf_slots(l)[c->place.slot];
    c->key = leaf_key(l, s, c->assembled);
    c->value = leaf_value(l, s);
}

bool btree_step(struct tree_cursor *c, enum tree_direction direction)
{
    const struct leaf *l = c->place.node;
    const size_t one = direction == TREE_FORWARD ? 1 : SIZE_MAX; /* below 0 wraps past count */
    const size_t slot = c->place.slot + one, ahead = slot + one * READ_AHEAD;

    if (slot >= l->count) {
        l = c->place.node = l->link[direction];
        if (!l)
            return false;
        c->place.slot = direction == TREE_FORWARD ? 0 : l->count - 1;
        btree_read(c);
        return true;
    }
    if (ahead < l->count)
        fetch_record(l, leaf_slots(l)[ahead]);
    else if (l->link[direction])
        fetch_leaf_header(l->link[direction], c->key.len);

    const struct slot s = leaf_slots(l)[slot];
    c->place.slot = slot;
    c->key = leaf_finish_key(l, s, c->assembled);
    c->value = leaf_value(l, s);
    return true;
}
