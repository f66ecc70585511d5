/*
 * Sums. An inner node may have a summary for each child (B8), which is made when a sum first covers
 * all of that child. So a sum reads only the two leaves at the edges of its span:
 *
 *      sum           3           ?           18            The sum from b to g reads b, then c and
 *      min, max     1, 2         ?          8, 10          d, whose summary it keeps, and then g.
 *                  /             |             |        \
 *            [a:1 b:2]    [c:4 d:"text"]   [e:8 f:10]   [g:5 h:6]
 *                 ^--------------------------------------^
 *
 * A write corrects the summaries on its path, or a steady load would leave none standing. One is
 * forgotten only if it loses its least or its greatest, or if many entries come or go at once.
 */
#include "base/prefetch.h"
#include "trees/btree/btree.h"

/* ---- Summing ---- */

static void sum_leaf(const struct leaf *l, struct span slots, tree_number_reader *read,
                     struct summary *summary)
{
    char key[TREE_CURSOR_KEY];
    struct summary own = SUMMARY_OF_NONE;
    copy_bytes(key, l->bytes, l->prefix_len);
    for (size_t i = slots.from; i < slots.to; i++) {
        const struct slot s = leaf_slots(l)[i];
        decimal number;
        if (read(leaf_finish_key(l, s, key), leaf_value(l, s), &number))
            summary_add(&own, number);
    }
    summary_join(summary, &own);
}

struct summer {
    struct btree *tree;
    const struct tree_summing *how;
};

static enum tree_sum_status sum_node(const struct summer *s, void *node, size_t height,
                                     struct span span, struct summary *summary);

/* Makes the summary of child i known. */
static enum tree_sum_status learn(const struct summer *s, struct inner *n, size_t i)
{
    if (!n->summaries && !inner_add_summaries(&s->tree->base, n))
        return TREE_SUM_NOMEM;
    s->tree->base.read_number = s->how->read;
    struct summary own = SUMMARY_OF_NONE;
    const enum tree_sum_status status =
        sum_node(s, n->child[i], n->height - 1U, (struct span){0, inner_child_size(n, i)}, &own);
    if (status != TREE_SUMMED)
        return status;
    n->summaries[i] = own;
    const size_t read = n->height == 1 ? inner_child_size(n, i) : 0;
    return s->how->is_late && s->how->is_late(s->how->context, read) ? TREE_SUM_LATE : TREE_SUMMED;
}

/* The span is of the node's own ranks, and not empty. */
static enum tree_sum_status sum_node(const struct summer *s, void *node, size_t height,
                                     struct span span, struct summary *summary)
{
    if (height == 0) {
        prefetch_lines(node, PAGE_BYTES);
        sum_leaf(node, span, s->how->read, summary);
        return TREE_SUMMED;
    }
    struct inner *n = node;
    const size_t first = inner_find_rank(n, span.from, s->tree->vector);
    const size_t last = inner_find_rank(n, span.to - 1, s->tree->vector);
    if (n->summaries)
        prefetch_lines(n->summaries + first, (last - first + 1) * sizeof *n->summaries);

    enum tree_sum_status status = TREE_SUMMED;
    for (size_t i = first; i <= last && status == TREE_SUMMED; i++) {
        const size_t before = inner_before(n, i), size = inner_child_size(n, i);
        const struct span within = {span.from - min_size(span.from, before),
                                    min_size(span.to - before, size)};
        if (span_size(within) < size)
            status = sum_node(s, n->child[i], height - 1, within, summary);
        else if (inner_is_summed(n, i) || (status = learn(s, n, i)) == TREE_SUMMED)
            summary_join(summary, &n->summaries[i]);
    }
    return status;
}

enum tree_sum_status btree_sum(struct tree *base, struct span span, const struct tree_summing *how,
                               struct summary *summary)
{
    struct btree *t = (struct btree *)base;
    return sum_node(&(struct summer){t, how}, t->root, t->height, span, summary);
}

/* ---- Following writes ---- */

/* False if that cannot be done without a look at the other numbers. */
static bool correct(struct summary *s, struct figure was, struct figure is)
{
    if (is.is_number)
        summary_add(s, is.number);
    if (!was.is_number)
        return true;
    s->count--;
    s->sum = decimal_add(s->sum, decimal_widen(-was.number));
    return was.number != s->min && was.number != s->max;
}

void btree_resum(const struct btree *t, const struct path *path, struct figure was,
                 struct figure is)
{
    if (was.is_number == is.is_number && (!is.is_number || was.number == is.number))
        return;
    for (size_t h = 0; h < t->height; h++) {
        struct inner *n = path->step[h].node;
        const size_t i = path->step[h].index;
        if (inner_is_summed(n, i) && !correct(&n->summaries[i], was, is))
            inner_forget_summary(n, i);
    }
}

void btree_overwriting(struct tree *base, const struct tree_probe *probe, struct tree_value value)
{
    const struct btree *t = (const struct btree *)base;
    struct path path;
    btree_descend_to_rank(t, probe->rank, &path);
    btree_resum(t, &path, btree_figure(t, probe->key, probe->value),
                btree_figure(t, probe->key, value));
}

/* ---- Checking ---- */

/* Adds what is really under the node to *found. */
static bool summaries_hold(const struct btree *t, const void *node, size_t height,
                           struct summary *found)
{
    const struct leaf *l = node;
    const struct inner *n = node;
    if (height == 0 && t->base.read_number)
        sum_leaf(l, (struct span){0, l->count}, t->base.read_number, found);
    for (size_t i = 0; height > 0 && i < n->count; i++) {
        struct summary below = SUMMARY_OF_NONE;
        if (!summaries_hold(t, n->child[i], height - 1, &below) ||
            (inner_is_summed(n, i) && !summary_equal(&n->summaries[i], &below)))
            return false;
        summary_join(found, &below);
    }
    return true;
}

const char *btree_check_summaries(const struct btree *t)
{
    const bool hold = !t->root || summaries_hold(t, t->root, t->height, &SUMMARY_OF_NONE);
    return hold ? NULL : "B8: a summary differs from the numbers under it";
}
