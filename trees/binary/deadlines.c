/*
 * A timing in each node would make every key a fifth larger, with a deadline or without. So a
 * binary tree has a helper, of the default kind, with a copy of just the keys that have one.
 */
#include "trees/binary/binary.h"

static int64_t read_deadline(struct tree_value value)
{
    return (int64_t)load_be64(value.bytes.ptr);
}

bool binary_retime(struct tree *t, struct slice key, int64_t was, int64_t is)
{
    if (was == is)
        return true;
    if (!t->helper)
        t->helper = tree_new(&(struct tree_options){
            .kind = tree_kinds[0], .heap = t->options.heap, .deadline_of = read_deadline});
    if (!t->helper)
        return false;
    char bytes[sizeof is];
    store_be64(bytes, (uint64_t)is);
    const struct tree_value value = {{bytes, sizeof bytes}, TREE_TIMED};
    const bool done =
        is ? tree_put(t->helper, key, value) != TREE_NOMEM : tree_delete(t->helper, key);
    t->timing = tree_timing(t->helper);
    return done;
}

/* The helper's ranks for those of the tree. */
static struct span helper_span(const struct tree *t, struct span span)
{
    struct tree_cursor first, last;
    if (!tree_select(t, span.from, &first) || !tree_select(t, span.to - 1, &last))
        return (struct span){0, 0};
    return tree_span_between(t->helper, first.key, last.key);
}

void binary_forget_deadlines(struct tree *t, struct span span)
{
    if (t->timing.count == 0)
        return;
    span = helper_span(t, span);
    tree_delete_range(t->helper, span.from, span.to);
    t->timing = tree_timing(t->helper);
}

size_t binary_select_timed(const struct tree *t, size_t index)
{
    struct tree_cursor c;
    size_t rank = 0;
    if (tree_select(t->helper, index, &c))
        tree_rank(t, c.key, &rank);
    return rank;
}

struct harvest {
    struct binary *tree;
    const struct tree_reaper *reaper;
    size_t deleted;
};

static bool offer(void *context, struct slice key, struct tree_value deadline)
{
    (void)deadline;
    struct harvest *h = context;
    struct node *n = node_at(h->tree, binary_search(h->tree, key));
    if (!h->reaper->take(h->reaper->context, key, value_of(n)))
        return false;
    binary_delete(h->tree, n);
    h->deleted++;
    return true;
}

bool binary_reap(struct tree *t, struct span span, struct tree_reaper *reaper, size_t *deleted)
{
    struct harvest harvest = {(struct binary *)t, reaper, 0};
    struct tree_reaper relay = {reaper->now, reaper->budget, offer, &harvest};
    const bool had_none = tree_reap(t->helper, helper_span(t, span), &relay);
    t->timing = tree_timing(t->helper);
    reaper->budget = relay.budget;
    *deleted = harvest.deleted;
    return !had_none;
}

const char *binary_check_deadlines(const struct binary *b)
{
    const struct tree *t = &b->tree;
    size_t count = 0;
    for (const struct node *n = b->root ? outermost(b->root, LEFT) : NULL; n;
         n = neighbour(n, RIGHT)) {
        const int64_t deadline = tree_deadline(t, value_of(n));
        struct tree_value copy;
        if (deadline != 0 && (!t->helper || !tree_get(t->helper, key_of(n), &copy) ||
                              read_deadline(copy) != deadline || deadline < t->timing.earliest))
            return "N4: the helper lacks a deadline";
        count += deadline != 0;
    }
    if (count != t->timing.count || count != (t->helper ? tree_size(t->helper) : 0))
        return "N4: the helper has a deadline too many";
    return NULL;
}
