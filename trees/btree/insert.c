/*
 * Insertion. A leaf that cannot take an entry as it stands is, in order of preference, packed
 * anew, evened out with a sibling, or split. Splits alone would leave leaves 69% full on average.
 * All memory is taken before anything is changed.
 */
#include "trees/btree/btree.h"
#include "trees/btree/run.h"

enum {
    /* Packed any fuller than this, a leaf would be back for packing after an entry or two. */
    PACK_LIMIT = LEAF_BODY - LEAF_BODY / 16,
    /* A fuller sibling has too little room to be worth the copying. */
    SHARE_LIMIT = LEAF_BODY - LEAF_BODY / 4,
};

/* An entry on its way into the leaf at the end of a path. */
struct arrival {
    struct path path;
    struct entry entry;
    bool replaces;
    int64_t deadline, old_deadline; /* 0 for none */
    struct figure old_figure;       /* if the tree is summed */
};

/* Counts it in the nodes of its path, once it is sure to go in and before any is reshaped. */
static inline void count_in(struct btree *t, const struct arrival *a)
{
    if (!a->replaces)
        btree_recount(t, &a->path, 1);
    btree_retime(t, &a->path, a->old_deadline, a->deadline);
    if (t->base.read_number)
        btree_resum(t, &a->path, a->old_figure, btree_figure(t, a->entry.key, a->entry.value));
}

/* Adds the leaf to the run as it is to be. `staged` holds the entry meanwhile. */
static void add_with_entry(struct run *r, const struct arrival *a, const struct leaf *staged)
{
    run_add(r, a->path.leaf, 0, a->path.slot);
    run_add(r, staged, 0, 1);
    run_add(r, a->path.leaf, a->path.slot + a->replaces, a->path.leaf->count);
}

static bool halves_fit(const struct run *r, size_t cut, size_t limit)
{
    return run_size(r, 0, cut) <= limit && run_size(r, cut, r->count) <= limit;
}

/* Only a page can take more. */
static size_t sibling_used(const struct leaf *l)
{
    return leaf_is_page(l) ? leaf_used(l) : SIZE_MAX;
}

/*
 * Evens the leaf out with its emptier sibling, if that makes room. Here d arrives:
 *
 *      separator         g                              e
 *      ends        5           6                  4           7
 *                 /             \        =>      /             \
 *           [a b c e f]   =    [g]           [a b c d]   =   [e f g]
 *
 * The parent gets a new separator (B1) and a new end (B3) between the two, but no new child, so
 * nothing above it is reshaped.
 */
static bool share(struct btree *t, const struct arrival *a, const struct leaf *staged)
{
    struct inner *parent = a->path.step[0].node;
    const size_t i = a->path.step[0].index;
    const size_t used_before = i > 0 ? sibling_used(parent->child[i - 1]) : SIZE_MAX;
    const size_t used_after = i + 1 < parent->count ? sibling_used(parent->child[i + 1]) : SIZE_MAX;
    if (min_size(used_before, used_after) > SHARE_LIMIT)
        return false;

    const size_t first = used_before < used_after ? i - 1 : i;
    struct leaf *left = parent->child[first], *right = parent->child[first + 1];
    struct run r;
    r.count = 0;
    if (first < i)
        run_add(&r, left, 0, left->count);
    add_with_entry(&r, a, staged);
    if (first == i)
        run_add(&r, right, 0, right->count);

    const size_t cut = run_middle(&r);
    struct separator *s = halves_fit(&r, cut, PACK_LIMIT) ? run_separator(&t->base, &r, cut) : NULL;
    if (!s)
        return false;
    count_in(t, a);
    run_pack(&r, cut, left, right);
    btree_move_boundary(t, parent, first, s);
    t->base.rotations++;
    return true;
}

/* What a split needs: a leaf, a separator, and a node for each ancestor that splits in turn. */
struct spares {
    struct leaf *leaf;
    struct separator *separator;
    struct inner *inner[MAX_HEIGHT + 1];
};

static bool reserve(struct btree *t, const struct path *path, struct spares *s)
{
    size_t needed = 0;
    while (needed < t->height && path->step[needed].node->count == FANOUT)
        needed++;
    needed += needed == t->height; /* a new root */

    bool enough = s->separator && (s->leaf = tree_alloc_page(&t->base));
    for (size_t i = 0; enough && i < needed; i++)
        enough = (s->inner[i] = inner_new(&t->base, t->timed));
    if (enough)
        return true;

    for (size_t i = 0; i < needed; i++)
        inner_free(&t->base, s->inner[i]);
    tree_dealloc_page(&t->base, s->leaf);
    tree_dealloc(&t->base, s->separator);
    return false;
}

static void add_child(const struct btree *t, struct inner *n, size_t i, struct separator *s,
                      void *right, size_t size)
{
    inner_insert(n, i, s, right, size);
    btree_renew_child(t, n, i);
    btree_renew_child(t, n, i + 1);
}

/*
 * Hangs the spare leaf to the right of the path's, splitting full nodes on the way up. Drawn for a
 * FANOUT of 4, where N is to follow D, with the separator n:
 *
 *                                          (... c ...)
 *        (b   c   d)                        /       \            The middle separator moves up,
 *        /  |   |  \     + n, N    =>     (b)      (d   n)       and is in neither half.
 *       A   B   C   D                     / \      /  |  \
 *                                        A   B    C   D   N
 *
 * A tree grows only by a new root, so its leaves stay equally deep (B4).
 */
static void hang(struct btree *t, const struct path *path, const struct spares *spares)
{
    struct separator *separator = spares->separator;
    void *right = spares->leaf;
    size_t left_size = path->leaf->count, right_size = spares->leaf->count;

    /*
     * Invariant: `right`, of height h, is not yet in the tree. It belongs just after the path's
     * node of that height, beyond `separator`, and the ends above still count both as that node.
     */
    for (size_t h = 0; h < t->height; h++) {
        struct inner *n = path->step[h].node, *sibling = spares->inner[h];
        const size_t i = path->step[h].index;
        if (!sibling) {
            add_child(t, n, i, separator, right, right_size);
            return;
        }
        struct separator *between = inner_split(n, sibling);
        if (i < n->count)
            add_child(t, n, i, separator, right, right_size);
        else
            add_child(t, sibling, i - n->count, separator, right, right_size);
        separator = between;
        right = sibling;
        left_size = inner_size(n);
        right_size = inner_size(sibling);
        t->base.balance_updates++;
    }

    struct inner *root = spares->inner[t->height++];
    inner_init(root, t->height, t->root, left_size + right_size);
    add_child(t, root, 0, separator, right, right_size);
    t->root = root;
}

/*
 * An entry at either end of the leaf gets a leaf to itself in two cases. At an end of the whole
 * tree, keys are probably arriving in order, and the old leaf can stay full. And a key that lacks
 * the leaf's prefix may lengthen its neighbours' records beyond what half a split can hold.
 */
static size_t choose_cut(const struct run *r, const struct arrival *a)
{
    const struct leaf *l = a->path.leaf;
    const size_t middle = run_middle(r);
    const bool first = a->path.slot == 0, last = a->path.slot == l->count;
    if (a->replaces || !(first || last))
        return middle;
    if (l->link[first ? TREE_BACKWARD : TREE_FORWARD] && halves_fit(r, middle, PACK_LIMIT))
        return middle;
    /* Spilled entries gain nothing from a longer prefix, so the old ones may no longer fit. */
    const size_t apart = first ? 1 : r->count - 1;
    return halves_fit(r, apart, LEAF_BODY) ? apart : middle;
}

/*
 * Cuts the run in two, and gives the upper part a new leaf. Here d arrives:
 *
 *      separator                                     d
 *      ends        5                           3           6
 *                  |                =>        /             \
 *           = [a b c e f] =              = [a b c]    =    [d e f] =
 *
 * The separator is the shortest key that parts the two (B1). False without memory.
 */
static bool split(struct btree *t, const struct arrival *a, const struct run *r)
{
    const size_t cut = choose_cut(r, a);
    struct spares spares = {.separator = run_separator(&t->base, r, cut)};
    if (!reserve(t, &a->path, &spares))
        return false;

    struct leaf *l = a->path.leaf;
    count_in(t, a);
    leaf_link(spares.leaf, l->link[TREE_FORWARD]);
    leaf_link(l, spares.leaf);
    run_pack(r, cut, l, spares.leaf);
    hang(t, &a->path, &spares);
    t->base.balance_updates++;
    return true;
}

__attribute__((noinline)) static bool make_room(struct btree *t, struct arrival *a)
{
    const struct step *above = &a->path.step[0];
    void **holder = t->height > 0 ? &above->node->child[above->index] : &t->root;
    const size_t needed = a->replaces ? 0 : leaf_needs(a->path.leaf, &a->entry);
    if (needed > 0 && btree_grow(t, holder, needed)) {
        leaf_insert(*holder, a->path.slot, &a->entry);
        count_in(t, a);
        return true;
    }
    if (!btree_widen(t, holder))
        return false;
    a->path.leaf = *holder;

    struct leaf staged;
    leaf_init(&staged, LEAF_BODY, SLICE(""));
    leaf_insert(&staged, 0, &a->entry);

    struct run r;
    r.count = 0;
    add_with_entry(&r, a, &staged);
    if (run_size(&r, 0, r.count) <= PACK_LIMIT) {
        count_in(t, a);
        run_pack(&r, r.count, a->path.leaf, NULL);
        t->base.rebuilds++;
        return true;
    }
    return (t->height > 0 && share(t, a, &staged)) || split(t, a, &r);
}

/* Gives an entry a block of its own, if it needs one or is better off with one. */
static bool spill_if_long(struct btree *t, struct entry *e)
{
    const size_t len = e->value.bytes.len;
    const bool must = e->key.len > INLINE_KEY_MAX || len > INLINE_VALUE_MAX;
    const bool should = len > TREE_BULKY && t->base.options.bulky_tags >> e->value.tag & 1;
    if (!(must || should) || e->home.shared)
        return true;
    char *block = e->home.block = tree_alloc(&t->base, e->key.len + len);
    if (!block)
        return !must;
    memcpy(block, e->key.ptr, e->key.len);
    memcpy(block + e->key.len, e->value.bytes.ptr, len);
    return true;
}

static bool store(struct btree *t, struct arrival *a)
{
    if (!spill_if_long(t, &a->entry))
        return false;
    if (a->replaces) {
        const size_t used = leaf_used(a->path.leaf);
        if (leaf_replace(a->path.leaf, a->path.slot, &a->entry)) {
            count_in(t, a);
            if (leaf_used(a->path.leaf) < used)
                btree_mend(t, &a->path);
            return true;
        }
    } else if (leaf_insert(a->path.leaf, a->path.slot, &a->entry)) {
        count_in(t, a);
        return true;
    }
    if (!make_room(t, a)) {
        tree_dealloc(&t->base, a->entry.home.block);
        return false;
    }
    btree_fit(t);
    return true;
}

static enum tree_status replace(struct btree *t, struct arrival *a)
{
    const struct slot s = leaf_slots(a->path.leaf)[a->path.slot];
    const struct home home = leaf_home(a->path.leaf, s);
    struct tree_value old = leaf_value(a->path.leaf, s);
    a->old_deadline = tree_deadline(&t->base, old);
    if (t->base.read_number)
        a->old_figure = btree_figure(t, a->entry.key, old);

    /* The old value is released only on success, by when its record may be overwritten. */
    char saved[INLINE_VALUE_MAX];
    if (old.tag && s.key_len != SPILLED)
        old.bytes.ptr = memcpy(saved, old.bytes.ptr, old.bytes.len);

    if (store(t, a)) {
        tree_release(&t->base, old);
        btree_leave(t, home);
        return TREE_REPLACED;
    }
    const struct slice bytes = a->entry.value.bytes;
    if (!home.block || bytes.len > old.bytes.len)
        return TREE_NOMEM;
    /* No memory to shrink into: stay in the old block. */
    tree_release(&t->base, old);
    memcpy(home.block + a->entry.key.len, bytes.ptr, bytes.len);
    a->entry.home = home;
    leaf_replace(a->path.leaf, a->path.slot, &a->entry);
    count_in(t, a);
    return TREE_REPLACED;
}

static enum tree_status plant(struct btree *t, struct entry *e)
{
    struct leaf *l = tree_alloc_page(&t->base);
    if (!l || !spill_if_long(t, e)) {
        tree_dealloc_page(&t->base, l);
        return TREE_NOMEM;
    }
    leaf_init(l, LEAF_BODY, slice_take(e->key, INLINE_KEY_MAX));
    leaf_insert(l, 0, e);
    t->root = l;
    t->base.timing = btree_timing_of(t, l, 0);
    t->timed = t->base.timing.count > 0;
    t->base.read_number = NULL;
    btree_fit(t);
    return TREE_ADDED;
}

static enum tree_status put(struct btree *t, struct slice key, struct tree_value value,
                            struct tree_shared *shared)
{
    struct arrival a;
    a.entry = (struct entry){key, value, {.shared = shared}};
    if (!t->root)
        return plant(t, &a.entry);
    a.deadline = tree_deadline(&t->base, value);
    a.old_deadline = 0;
    a.old_figure.is_number = false;
    if (a.deadline != 0 && !t->timed && !btree_start_timing(t))
        return TREE_NOMEM;
    a.replaces = btree_descend(t, key, &t->base.route, &a.path);
    if (a.replaces)
        return replace(t, &a);
    return store(t, &a) ? TREE_ADDED : TREE_NOMEM;
}

enum tree_status btree_put(struct tree *base, struct slice key, struct tree_value value)
{
    return put((struct btree *)base, key, value, NULL);
}

enum tree_status btree_put_shared(struct tree *base, struct slice key, struct tree_value value,
                                  struct tree_shared *shared)
{
    tree_share(base, shared); /* first, for the entry that is replaced may have the only other */
    const enum tree_status status = put((struct btree *)base, key, value, shared);
    if (status == TREE_NOMEM)
        tree_unshare(base, shared);
    return status;
}
