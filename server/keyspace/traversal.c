#include "server/keyspace/traversal.h"

/* The keys above `low` and below `high`. */
struct gap {
    struct slice low, high;
    bool endless; /* it has no `high` */
};

/* On the stack, this follows the bytes of the two. */
struct gap_trailer {
    uint32_t low_len, high_len, endless;
};

void bookmark_init(struct bookmark *b, struct heap *heap)
{
    *b = (struct bookmark){.key.heap = heap, .gaps.heap = heap};
}

void bookmark_rewind(struct bookmark *b)
{
    buffer_truncate(&b->key, 0);
    buffer_truncate(&b->gaps, 0);
}

void bookmark_fini(struct bookmark *b)
{
    buffer_fini(&b->key);
    buffer_fini(&b->gaps);
}

/* ---- The stack of gaps ---- */

static size_t gap_size(const struct gap *gap)
{
    return gap->low.len + gap->high.len + sizeof(struct gap_trailer);
}

/* It lasts until the next push. */
static bool top_gap(const struct bookmark *b, struct gap *gap)
{
    const struct slice stack = buffer_slice(&b->gaps);
    struct gap_trailer trailer;
    if (stack.len == 0)
        return false;
    const char *const end = stack.ptr + stack.len - sizeof trailer;
    memcpy(&trailer, end, sizeof trailer);
    gap->high = (struct slice){end - trailer.high_len, trailer.high_len};
    gap->low = (struct slice){gap->high.ptr - trailer.low_len, trailer.low_len};
    gap->endless = trailer.endless;
    return true;
}

static bool push_gap(struct bookmark *b, const struct gap *gap)
{
    const struct gap_trailer trailer = {(uint32_t)gap->low.len, (uint32_t)gap->high.len,
                                        gap->endless};
    if (!buffer_room(&b->gaps, gap_size(gap)))
        return false;
    buffer_append(&b->gaps, gap->low);
    buffer_append(&b->gaps, gap->high);
    buffer_append(&b->gaps, (struct slice){(const char *)&trailer, sizeof trailer});
    return true;
}

/* ---- Moving ---- */

static void choose_lowest(struct traversal *t)
{
    t->at = NULL;
    for (size_t i = 0; i < TRAVERSAL_TREES; i++)
        if (t->more[i] && (!t->at || slice_compare(t->cursors[i].key, t->at->key) < 0))
            t->at = &t->cursors[i];
}

static void seek(struct traversal *t, struct slice key)
{
    for (size_t i = 0; i < TRAVERSAL_TREES; i++)
        t->more[i] = t->trees[i] && tree_seek(t->trees[i], key, &t->cursors[i]);
    choose_lowest(t);
}

static void leave_gaps(struct traversal *t)
{
    struct buffer *stack = &t->bookmark->gaps;
    struct gap gap;
    while (t->at && top_gap(t->bookmark, &gap) && slice_compare(t->at->key, gap.low) > 0) {
        if (gap.endless)
            t->at = NULL;
        else if (slice_compare(t->at->key, gap.high) < 0)
            seek(t, gap.high);
        buffer_truncate(stack, buffer_length(stack) - gap_size(&gap));
    }
}

void traversal_resume(struct traversal *t, struct bookmark *b, const struct tree *tree,
                      const struct tree *other)
{
    t->bookmark = b;
    t->trees[0] = tree;
    t->trees[1] = other && tree_size(other) > 0 ? other : NULL;
    seek(t, buffer_slice(&b->key));
    leave_gaps(t);
}

void traversal_step(struct traversal *t)
{
    t->more[t->at - t->cursors] = tree_step(t->at, TREE_FORWARD);
    choose_lowest(t);
    leave_gaps(t);
}

/* ---- Pausing ---- */

/* Records the gap after the keys that share a prefix of that length with the bookmark. */
static bool record_gap(const struct traversal *t, size_t prefix_len, size_t room)
{
    struct bookmark *b = t->bookmark;
    struct tree_cursor lows[TRAVERSAL_TREES], highs[TRAVERSAL_TREES];
    struct gap gap = {buffer_slice(&b->key), SLICE(""), .endless = true};
    for (size_t i = 0; i < TRAVERSAL_TREES && t->trees[i]; i++) {
        const size_t end = tree_prefix_end(t->trees[i], b->key.data + b->key.start, prefix_len);
        if (end > 0 && tree_select(t->trees[i], end - 1, &lows[i]) &&
            slice_compare(lows[i].key, gap.low) > 0)
            gap.low = lows[i].key;
        if (tree_select(t->trees[i], end, &highs[i]) &&
            (gap.endless || slice_compare(highs[i].key, gap.high) < 0)) {
            gap.high = highs[i].key;
            gap.endless = false;
        }
    }
    return buffer_length(&b->gaps) + gap_size(&gap) <= room && push_gap(b, &gap);
}

bool traversal_pause(struct traversal *t, size_t room)
{
    struct bookmark *b = t->bookmark;
    const struct slice key = t->at->key;
    buffer_truncate(&b->key, 0);
    buffer_append(&b->key, key);
    if (b->key.failed)
        return false;

    /* The gap on top serves for every prefix that its low end shares with the key. */
    for (;;) {
        struct gap top;
        const size_t prefix_len = top_gap(b, &top) ? slice_common(key, top.low) + 1 : 0;
        if (prefix_len > key.len || !record_gap(t, prefix_len, room))
            return !b->gaps.failed;
    }
}
