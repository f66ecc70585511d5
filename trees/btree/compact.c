/*
 * Compaction. Deletions here and there free nothing until two neighbours fit in one leaf, by when
 * half the entries are gone. Pouring each of a row of leaves into the one before needs far less:
 *
 *      [a b c .] [d e f .] [g h i .] [j k l .]    =>    [a b c d] [e f g h] [i j k l]
 */
#include "base/prefetch.h"
#include "trees/btree/btree.h"
#include "trees/btree/run.h"

static const struct manner {
    size_t fill, leaves; /* the most bytes to pour into a leaf, and the longest row */
} manners[] = {
    [TREE_PACK_LOOSELY] = {LEAF_BODY - LEAF_BODY / 8, 12},
    [TREE_PACK_TIGHTLY] = {LEAF_BODY - LEAF_SLACK, FANOUT},
};

/* The shortest row of a node's leaves that should fit in one fewer. It is empty if none will. */
static struct span choose_row(const struct inner *parent, struct manner manner)
{
    int used[FANOUT], spare[FANOUT];
    for (size_t i = 0; i < parent->count; i++)
        prefetch(&((const struct leaf *)parent->child[i])->count);
    for (size_t i = 0; i < parent->count; i++) {
        const struct leaf *l = parent->child[i];
        used[i] = (int)leaf_used(l);
        spare[i] = (int)manner.fill - used[i];
        if (spare[i] > 0) /* only whole entries can use it */
            spare[i] -= spare[i] % (used[i] / l->count);
    }
    struct span best = {0, 0};
    size_t longest = manner.leaves;
    for (size_t from = 0; from < parent->count; from++) {
        int room = spare[from];
        for (size_t last = from + 1; room > 0 && last < min_size(from + longest, parent->count);
             room += spare[last++]) {
            if (room >= used[last]) {
                best = (struct span){from, last + 1};
                longest = last - from;
            }
        }
    }
    return best;
}

/* The most items, and `least` or more, that a leaf can take from the start of a run. */
static size_t count_fitting(const struct run *r, size_t least, size_t fill)
{
    size_t most = r->count;
    while (least < most) {
        const size_t middle = most - (most - least) / 2;
        if (run_size(r, 0, middle) <= fill)
            least = middle;
        else
            most = middle - 1;
    }
    return least;
}

/* Moves entries from child i + 1 to child i. True if that was all of them. */
static bool pour(struct btree *t, struct inner *parent, size_t i, size_t fill)
{
    struct leaf *left = parent->child[i], *right = parent->child[i + 1];
    struct run r;
    r.count = 0;
    run_add(&r, left, 0, left->count);
    run_add(&r, right, 0, right->count);
    const size_t cut = count_fitting(&r, left->count, fill);
    if (cut == r.count) {
        run_pack(&r, cut, left, NULL);
        btree_drop_merged(t, parent, i);
        return true;
    }
    struct separator *s = cut > left->count ? run_separator(&t->base, &r, cut) : NULL;
    if (s) {
        run_pack(&r, cut, left, right);
        btree_move_boundary(t, parent, i, s);
    }
    return false;
}

bool btree_compact(struct tree *base, size_t rank, enum tree_packing packing)
{
    struct btree *t = (struct btree *)base;
    struct path path;
    if (t->height == 0 || base->options.fitted) /* fit.c sees to that, and not all are pages */
        return false;
    btree_descend_to_rank(t, rank, &path);
    struct inner *parent = path.step[0].node;
    const struct span row = choose_row(parent, manners[packing]);
    for (size_t i = row.from; i + 1 < row.to; i++) {
        if (pour(t, parent, i, manners[packing].fill)) {
            path.step[0].index = i;
            btree_mend(t, &path);
            return true;
        }
    }
    return false;
}
