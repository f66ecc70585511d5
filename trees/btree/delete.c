/* Deletion, of a key or of a range. It needs no memory, and gives back nodes by merging them. */
#include "trees/btree/btree.h"
#include "trees/btree/run.h"

/* A sparse node merges with a sibling if the two fit within the limit. */
enum {
    LEAF_MERGE_LIMIT = LEAF_BODY - LEAF_BODY / 8,
    INNER_SPARSE = FANOUT / 3,
    INNER_MERGE_LIMIT = FANOUT - FANOUT / 4,
};

__attribute__((noinline)) static void show_entries(const struct tree_witness *witness,
                                                   const struct leaf *l, size_t from, size_t to)
{
    char key[TREE_CURSOR_KEY];
    for (size_t i = from; i < to; i++)
        witness->see(witness->context, leaf_key(l, leaf_slots(l)[i], key));
}

static void release_entries(struct btree *t, const struct leaf *l, size_t from, size_t to)
{
    if (t->base.witness)
        show_entries(t->base.witness, l, from, to);
    for (size_t i = from; i < to; i++) {
        const struct slot s = leaf_slots(l)[i];
        if (s.tag)
            tree_release(&t->base, leaf_value(l, s));
        btree_leave(t, leaf_home(l, s));
    }
}

void btree_erase(struct btree *t, struct leaf *l, size_t from, size_t to)
{
    release_entries(t, l, from, to);
    leaf_erase(l, from, to);
}

/* ---- Mending the path to a leaf that has shrunk ---- */

static void free_leaf(struct btree *t, struct leaf *l)
{
    leaf_link(l->link[TREE_BACKWARD], l->link[TREE_FORWARD]);
    btree_free_leaf(t, l);
}

/* Forgets child i, which is empty, and frees it. */
static void drop_child(struct btree *t, struct inner *parent, size_t i)
{
    if (parent->height == 1)
        free_leaf(t, parent->child[i]);
    else
        inner_free(&t->base, parent->child[i]);
    inner_erase(&t->base, parent, i, i + 1);
    t->base.balance_updates++;
}

void btree_drop_merged(struct btree *t, struct inner *parent, size_t i)
{
    parent->ends[i] = parent->ends[i + 1];
    if (t->timed)
        parent->timing[i] = timing_join(parent->timing[i], parent->timing[i + 1]);
    inner_forget_summary(parent, i);
    drop_child(t, parent, i + 1);
}

static bool merge_leaves(struct btree *t, void **holder, const struct leaf *right)
{
    if (leaf_used(*holder) + leaf_used(right) > LEAF_MERGE_LIMIT || !btree_widen(t, holder))
        return false;
    struct leaf *left = *holder;
    struct run r;
    r.count = 0;
    run_add(&r, left, 0, left->count);
    run_add(&r, right, 0, right->count);
    if (run_size(&r, 0, r.count) > LEAF_BODY) /* a shorter prefix makes for longer records */
        return false;
    run_pack(&r, r.count, left, NULL);
    return true;
}

static bool merge_inners(struct inner *left, struct separator **between, const struct inner *right)
{
    if (left->count + right->count > INNER_MERGE_LIMIT)
        return false;
    inner_merge(left, *between, right);
    *between = NULL;
    return true;
}

/*
 * Moves child i + 1 into child i, if it fits. The separator between two leaves is freed:
 *
 *      separators       c       e                             e
 *      ends         2       3       6                   3           6
 *                  /        |        \         =>      /             \
 *               [a b]  =   [c]  =  [e f g]          [a b c]    =    [e f g]
 *
 * That between two inner nodes moves down, so neither merge needs a new one:
 *
 *               (... c ...)                           (...)
 *                /       \                              |
 *              (b)       (d)                   =>  (b   c   d)
 *              / \       / \                       /  |   |  \
 *             A   B     C   D                     A   B   C   D
 */
static bool merge(struct btree *t, struct inner *parent, size_t i)
{
    if (i + 1 >= parent->count)
        return false;
    void *left = parent->child[i], *right = parent->child[i + 1];
    if (!(parent->height == 1 ? merge_leaves(t, &parent->child[i], right)
                              : merge_inners(left, &parent->separator[i], right)))
        return false;
    btree_drop_merged(t, parent, i);
    return true;
}

static bool is_sparse(const struct inner *parent, size_t i)
{
    return parent->height == 1 ? leaf_used(parent->child[i]) < LEAF_SPARSE
                               : ((const struct inner *)parent->child[i])->count < INNER_SPARSE;
}

void btree_mend(struct btree *t, const struct path *path)
{
    /*
     * Invariant: all ends are right (B3), and no node below height h is empty. The steps from h up
     * are still good, since mending a child changes no node above its parent.
     */
    for (size_t h = 0; h < t->height; h++) {
        struct inner *parent = path->step[h].node;
        const size_t i = path->step[h].index;
        if (inner_child_size(parent, i) == 0)
            drop_child(t, parent, i);
        else if (is_sparse(parent, i) && !merge(t, parent, i) && i > 0)
            merge(t, parent, i - 1);
    }
    for (; t->height > 0 && ((struct inner *)t->root)->count == 1; t->height--) {
        struct inner *root = t->root;
        t->root = root->child[0];
        inner_free(&t->base, root);
    }
    if (t->height == 0 && ((struct leaf *)t->root)->count == 0) {
        free_leaf(t, t->root);
        t->root = NULL;
    }
    btree_fit(t);
}

bool btree_remove(struct tree *base, struct slice key)
{
    struct btree *t = (struct btree *)base;
    struct path path;
    if (!t->root || !btree_descend(t, key, &base->route, &path))
        return false;
    if (t->timed || base->read_number) {
        const struct tree_value value = leaf_value(path.leaf, leaf_slots(path.leaf)[path.slot]);
        btree_retime(t, &path, tree_deadline(base, value), 0);
        if (base->read_number)
            btree_resum(t, &path, btree_figure(t, key, value), (struct figure){.is_number = false});
    }
    btree_erase(t, path.leaf, path.slot, path.slot + 1);
    btree_recount(t, &path, -1);
    btree_mend(t, &path);
    return true;
}

/* ---- Ranges: whole subtrees are cut off in O(log n), and swept later ---- */

static void bury(struct btree *t, void *node, size_t height)
{
    if (height == 0) {
        ((struct leaf *)node)->link[TREE_FORWARD] = t->dead_leaves;
        t->dead_leaves = node;
    } else {
        ((struct inner *)node)->next_dead = t->dead_inners;
        t->dead_inners = node;
    }
}

/*
 * Removes the ranks [from, to) of a subtree, which keeps at least one other. Here [1, 7):
 *
 *      ends     2       4       6       8               1       2
 *              /        |       |        \      =>     /         \       buried:
 *           [a b]  =  [c d] = [e f]  =  [g h]        [a]    =    [h]     [c d], [e f]
 *              ^-------------------------^
 *
 * A child that lies wholly in the range is buried unread. Only the children at the range's two
 * edges are entered, so at most two nodes of each level are. The caller links the leaves on either
 * side (B5), and afterwards mends the paths to them.
 */
static void cut(struct btree *t, void *node, size_t height, size_t from, size_t to)
{
    if (height == 0) {
        btree_erase(t, node, from, to);
        return;
    }
    struct inner *n = node;
    size_t buried = 0, buried_end = 0, removed = 0;
    /*
     * Invariant: child i began at rank `start`, and the children before it have lost `removed`
     * keys, as their ends now show. The buried ones are adjacent, and end at buried_end.
     */
    for (size_t i = 0, start = 0; i < n->count; i++) {
        const size_t end = (size_t)n->ends[i];
        const size_t low = max_size(from, start), high = max_size(low, min_size(to, end));
        if (high - low == end - start) {
            bury(t, n->child[i], height - 1);
            buried++;
            buried_end = i + 1;
        } else if (low < high) {
            cut(t, n->child[i], height - 1, low - start, high - start);
            btree_renew_child(t, n, i);
        }
        removed += high - low;
        n->ends[i] = (int64_t)(end - removed);
        start = end;
    }
    inner_erase(&t->base, n, buried_end - buried, buried_end);
}

static struct leaf *leaf_at(const struct btree *t, size_t rank)
{
    struct path path;
    btree_descend_to_rank(t, rank, &path);
    return path.leaf;
}

static void mend_at(struct btree *t, size_t rank)
{
    struct path path;
    btree_descend_to_rank(t, rank, &path);
    btree_mend(t, &path);
}

void btree_remove_range(struct tree *base, size_t from, size_t to)
{
    struct btree *t = (struct btree *)base;
    const bool keys_before = from > 0, keys_after = to < base->size;
    if (!keys_before && !keys_after) {
        bury(t, t->root, t->height);
        t->root = NULL;
        t->height = 0;
        base->timing = UNTIMED;
        return;
    }
    struct leaf *left = keys_before ? leaf_at(t, from - 1) : NULL;
    struct leaf *right = keys_after ? leaf_at(t, to) : NULL;
    if (left != right)
        leaf_link(left, right);
    cut(t, t->root, t->height, from, to);
    if (t->timed)
        base->timing = btree_timing_of(t, t->root, t->height);
    if (keys_before)
        mend_at(t, from - 1);
    if (keys_after)
        mend_at(t, from);
}

bool btree_sweep(struct tree *base, size_t budget)
{
    struct btree *t = (struct btree *)base;
    for (size_t spent = 0; spent < budget && (t->dead_leaves || t->dead_inners);) {
        if (t->dead_leaves) {
            struct leaf *l = t->dead_leaves;
            t->dead_leaves = l->link[TREE_FORWARD];
            spent += l->count;
            release_entries(t, l, 0, l->count);
            btree_free_leaf(t, l);
        } else {
            struct inner *n = t->dead_inners;
            t->dead_inners = n->next_dead;
            spent += n->count;
            for (size_t i = 0; i < n->count; i++)
                bury(t, n->child[i], n->height - 1);
            inner_erase(base, n, 0, n->count);
            inner_free(base, n);
        }
    }
    return t->dead_leaves || t->dead_inners;
}
