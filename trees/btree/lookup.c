/* Finding entries, many at a time, and walking from one to the next. */
#include "base/prefetch.h"
#include "trees/btree/btree.h"

enum { READ_AHEAD = 8 }; /* entries that a cursor fetches before it reaches them */

static inline void fetch_record(const struct leaf *l, struct slot s)
{
    prefetch(l->bytes + s.offset);
    prefetch(l->bytes + s.offset + min_size(record_size(s, l->prefix_len), CACHE_LINE));
}

static inline void fetch_leaf_header(const struct leaf *l)
{
    prefetch_lines(l, 2 * CACHE_LINE);
}

/* ---- One descent, which remembers its way ---- */

static inline bool descend(const struct btree *t, struct slice key, struct path *path, bool vector)
{
    void *node = t->root;
    for (size_t h = t->height; h-- > 0;) {
        struct inner *n = node;
        path->step[h] = (struct step){n, inner_find_key(n, key, vector)};
        node = n->child[path->step[h].index];
    }
    const struct leaf *l = path->leaf = node;
    fetch_leaf_header(l);
    const int side = prefix_compare(key, leaf_prefix(l));
    if (side != 0) {
        path->slot = side < 0 ? 0 : l->count;
        return false;
    }
    const uint32_t head = leaf_head(l, key);
    path->slot = leaf_find_head(l, leaf_find_block(l, head, vector), head);
    return leaf_find_key(l, &path->slot, head, key);
}

__attribute__((flatten)) VECTOR_CODE static bool
descend_with_vectors(const struct btree *t, struct slice key, struct path *path)
{
    return descend(t, key, path, true);
}

bool btree_descend(const struct btree *t, struct slice key, struct path *path)
{
    return t->vector ? descend_with_vectors(t, key, path) : descend(t, key, path, false);
}

void btree_descend_to_rank(const struct btree *t, size_t rank, struct path *path)
{
    void *node = t->root;
    for (size_t h = t->height; h-- > 0;) {
        struct inner *n = node;
        const size_t i = inner_find_rank(n, rank, t->vector);
        path->step[h] = (struct step){n, i};
        rank -= inner_before(n, i);
        node = n->child[i];
    }
    path->leaf = node;
    path->slot = rank;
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
    size_t before; /* keys to the left of node */
    size_t slot;
    uint32_t head;
    bool settled; /* slot is the answer, with no key left to compare */
};

static inline void pass_inner(struct walker *w, bool vector)
{
    const struct inner *n = w->node;
    const struct tree_probe *p = w->probe;
    const size_t i = p->by_rank ? inner_find_rank(n, p->rank - w->before, vector)
                                : inner_find_key(n, p->key, vector);
    w->before += inner_before(n, i);
    w->node = n->child[i];
    if (n->height == 1) {
        fetch_leaf_header(w->node);
    } else if (n->height == 2) { /* the levels above are small enough to stay in cache */
        const struct inner *child = w->node;
        prefetch(child);
        prefetch_lines(p->by_rank ? child->ends : child->heads, sizeof child->heads);
    }
}

static inline void pass_hints(struct walker *w, bool vector)
{
    const struct leaf *l = w->node;
    const struct tree_probe *p = w->probe;
    const int side = p->by_rank ? 0 : prefix_compare(p->key, leaf_prefix(l));
    w->settled = p->by_rank || side != 0;
    if (p->by_rank) {
        w->slot = p->rank - w->before;
    } else if (side != 0) {
        w->slot = side < 0 ? 0 : l->count;
    } else {
        w->head = leaf_head(l, p->key);
        w->slot = leaf_find_block(l, w->head, vector);
        prefetch(leaf_slots(l) + w->slot + l->stride);
    }
    prefetch(leaf_slots(l) + w->slot);
}

static inline void pass_slots(struct walker *w)
{
    const struct leaf *l = w->node;
    const struct slot *slots = leaf_slots(l);
    if (w->settled) {
        if (w->slot < l->count)
            fetch_record(l, slots[w->slot]);
        return;
    }
    w->slot = leaf_find_head(l, w->slot, w->head);
    const size_t end = min_size(w->slot + 8, l->count);
    for (size_t i = w->slot; i < end && slots[i].head == w->head; i++)
        fetch_record(l, slots[i]);
}

static inline void pass_record(struct walker *w)
{
    struct leaf *l = w->node;
    struct tree_probe *p = w->probe;
    p->found = w->settled ? p->by_rank : leaf_find_key(l, &w->slot, w->head, p->key);
    p->rank = w->before + w->slot;
    p->place = w->slot < l->count ? (struct tree_place){l, w->slot}
                                  : (struct tree_place){l->link[TREE_FORWARD], 0};
    if (p->found) {
        p->value = leaf_value(l, leaf_slots(l)[w->slot]);
    } else {
        /* An insertion is likely to follow. It will shift these slots and write this record. */
        prefetch_lines(leaf_slots(l) + w->slot, (l->count - w->slot) * sizeof(struct slot) + CACHE_LINE);
        prefetch(l->bytes + l->records - 1);
        prefetch(l->bytes + l->records - CACHE_LINE);
    }
}

static inline void locate(const struct btree *t, struct tree_probe *probes, size_t n, bool vector)
{
    struct walker walkers[TREE_BATCH], *end = walkers;
    for (struct tree_probe *p = probes; p < probes + n; p++) {
        if (t->root && !(p->by_rank && p->rank >= t->base.size)) {
            *end++ = (struct walker){.probe = p, .node = t->root};
            continue;
        }
        p->found = false;
        p->place.node = NULL;
        if (!p->by_rank)
            p->rank = 0;
    }
    for (size_t h = t->height; h > 0; h--)
        for (struct walker *w = walkers; w < end; w++)
            pass_inner(w, vector);
    for (struct walker *w = walkers; w < end; w++)
        pass_hints(w, vector);
    for (struct walker *w = walkers; w < end; w++)
        pass_slots(w);
    for (struct walker *w = walkers; w < end; w++)
        pass_record(w);
}

__attribute__((flatten)) VECTOR_CODE static void
locate_with_vectors(const struct btree *t, struct tree_probe *probes, size_t n)
{
    locate(t, probes, n, true);
}

void btree_locate(const struct tree *base, struct tree_probe *probes, size_t n)
{
    const struct btree *t = (const struct btree *)base;
    if (t->vector)
        locate_with_vectors(t, probes, n);
    else
        locate(t, probes, n, false);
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
        fetch_leaf_header(l->link[direction]);

    const struct slot s = leaf_slots(l)[slot];
    c->place.slot = slot;
    c->key = leaf_finish_key(l, s, c->assembled);
    c->value = leaf_value(l, s);
    return true;
}
