/*
 * A treap (Aragon and Seidel, "Randomized Search Trees") in the order of the intervals' low ends.
 * As in Cormen and others, "Introduction to Algorithms", each node knows how far its subtree
 * reaches, so a search passes over all that end too early.
 */
#include "trees/intervals.h"

/* Those with the same low end go by their address. */
static bool precedes(const struct interval *a, const struct interval *b)
{
    const int order = slice_compare(a->low, b->low);
    return order != 0 ? order < 0 : (uintptr_t)a < (uintptr_t)b;
}

static const struct interval *further(const struct interval *i, const struct interval *subtree)
{
    if (!subtree || i->is_endless || !interval_ends_after(subtree->furthest, i->high))
        return i;
    return subtree->furthest;
}

static struct interval *renew(struct interval *n)
{
    n->furthest = further(further(n, n->left), n->right);
    return n;
}

/* Into those before a pivot, and those after it. */
static void split(struct interval *n, const struct interval *pivot, struct interval **before,
                  struct interval **after)
{
    if (!n) {
        *before = *after = NULL;
    } else if (precedes(n, pivot)) {
        split(n->right, pivot, &n->right, after);
        *before = renew(n);
    } else {
        split(n->left, pivot, before, &n->left);
        *after = renew(n);
    }
}

static struct interval *join(struct interval *before, struct interval *after)
{
    if (!before || !after)
        return before ? before : after;
    if (before->priority > after->priority) {
        before->right = join(before->right, after);
        return renew(before);
    }
    after->left = join(before, after->left);
    return renew(after);
}

void intervals_insert(struct interval **root, struct interval *i, uint64_t random)
{
    struct interval *const n = *root;
    if (n && n->priority > random) {
        intervals_insert(precedes(i, n) ? &n->left : &n->right, i, random);
        renew(n);
    } else {
        i->priority = random;
        split(n, i, &i->left, &i->right);
        *root = renew(i);
    }
}

void intervals_remove(struct interval **root, const struct interval *i)
{
    struct interval *const n = *root;
    if (n == i) {
        *root = join(n->left, n->right);
    } else {
        intervals_remove(precedes(i, n) ? &n->left : &n->right, i);
        renew(n);
    }
}

void intervals_search(struct interval *root, const struct interval_search *search)
{
    for (struct interval *n = root; n && interval_ends_after(n->furthest, search->first);
         n = n->right) {
        intervals_search(n->left, search);
        if (search->last && slice_compare(n->low, *search->last) > 0)
            return;
        if (interval_ends_after(n, search->first))
            search->visit(search->context, n);
    }
}
