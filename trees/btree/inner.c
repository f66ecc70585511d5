#include "trees/btree/inner.h"

#include <assert.h>

static_assert(FANOUT == 64, "count_below64 searches a whole node");

/* memmove within an array, by index. */
#define SHIFT(array, to, from, count)                                                              \
    memmove(&(array)[to], &(array)[from], (count) * sizeof((array)[0]))

struct separator *separator_new(struct tree *t, struct slice left, struct slice right)
{
    const size_t len = slice_common(left, right) + 1;
    struct separator *s = tree_alloc(t, sizeof *s + len);
    if (s) {
        s->len = (uint32_t)len;
        memcpy(s->bytes, right.ptr, len);
    }
    return s;
}

static void pad(struct inner *n)
{
    for (size_t i = n->count; i < FANOUT; i++)
        n->ends[i] = INT64_MAX;
    for (size_t i = n->count ? n->count - 1 : 0; i < FANOUT; i++)
        n->heads[i] = INT64_MAX;
    if (n->count < 2)
        n->prefix_len = 0;
}

static void take_head(struct inner *n, size_t i)
{
    n->heads[i] = signed64(head_at(separator_key(n->separator[i]), n->prefix_len));
}

static struct slice longest_prefix(const struct inner *n)
{
    const struct slice first = separator_key(n->separator[0]);
    return slice_take(first, slice_common(first, separator_key(n->separator[n->count - 2])));
}

/* Renews the prefix, and all heads after it. */
static void take_heads(struct inner *n)
{
    const struct slice prefix = longest_prefix(n);
    n->prefix_len = (uint32_t)prefix.len;
    memset(n->prefix, 0, sizeof n->prefix);
    memcpy(n->prefix, prefix.ptr, min_size(prefix.len, sizeof n->prefix));
    for (size_t i = 0; i + 1 < n->count; i++)
        take_head(n, i);
}

/* Separator i is new. Only the first and the last bear on the prefix. */
static void admit(struct inner *n, size_t i)
{
    const bool at_an_end = i == 0 || i + 2 == n->count;
    if (n->count == 2 || (at_an_end && longest_prefix(n).len != n->prefix_len))
        take_heads(n);
    else
        take_head(n, i);
}

bool inner_add_timing(struct tree *t, struct inner *n)
{
    n->timing = tree_alloc(t, FANOUT * sizeof *n->timing);
    for (size_t i = 0; n->timing && i < FANOUT; i++)
        n->timing[i] = UNTIMED;
    return n->timing != NULL;
}

bool inner_add_summaries(struct tree *t, struct inner *n)
{
    n->summaries = tree_alloc(t, FANOUT * sizeof *n->summaries);
    for (size_t i = 0; i < FANOUT; i++)
        inner_forget_summary(n, i);
    return n->summaries != NULL;
}

struct inner *inner_new(struct tree *t, bool timed)
{
    struct inner *n = tree_alloc(t, sizeof *n);
    if (!n)
        return NULL;
    n->timing = NULL;
    n->summaries = NULL;
    if (!timed || inner_add_timing(t, n))
        return n;
    tree_dealloc(t, n);
    return NULL;
}

void inner_free(struct tree *t, struct inner *n)
{
    if (!n)
        return;
    tree_dealloc(t, n->timing);
    tree_dealloc(t, n->summaries);
    tree_dealloc(t, n);
}

void inner_init(struct inner *n, size_t height, void *child, size_t size)
{
    n->count = 1;
    n->height = (uint16_t)height;
    n->child[0] = child;
    n->ends[0] = (int64_t)size;
    pad(n);
}

struct separator *inner_swap_separator(struct inner *n, size_t i, struct separator *s)
{
    struct separator *old = n->separator[i];
    n->separator[i] = s;
    admit(n, i);
    return old;
}

void inner_insert(struct inner *n, size_t i, struct separator *s, void *right, size_t size)
{
    assert(n->count < FANOUT);
    const size_t after = n->count++ - 1 - i;
    SHIFT(n->child, i + 2, i + 1, after);
    SHIFT(n->ends, i + 1, i, after + 1);
    SHIFT(n->heads, i + 1, i, after);
    SHIFT(n->separator, i + 1, i, after);
    if (n->timing)
        SHIFT(n->timing, i + 2, i + 1, after);
    if (n->summaries)
        SHIFT(n->summaries, i + 2, i + 1, after);
    n->child[i + 1] = right;
    n->ends[i] -= (int64_t)size;
    n->separator[i] = s;
    admit(n, i);
}

void inner_erase(struct tree *t, struct inner *n, size_t from, size_t to)
{
    /* Each child takes the separator on its left along; with child 0, the one on its right. */
    const size_t separators = n->count - 1;
    const size_t first = from ? from - 1 : 0, end = min_size(first + to - from, separators);
    for (size_t i = first; i < end; i++)
        tree_dealloc(t, n->separator[i]);
    SHIFT(n->separator, first, end, separators - end);
    SHIFT(n->heads, first, end, separators - end);
    SHIFT(n->child, from, to, n->count - to);
    SHIFT(n->ends, from, to, n->count - to);
    if (n->timing)
        SHIFT(n->timing, from, to, n->count - to);
    if (n->summaries)
        SHIFT(n->summaries, from, to, n->count - to);
    n->count -= to - from;
    pad(n);
}

/* Appends the children of `source` from `first` on, with the separators between them. */
static void append(struct inner *n, const struct inner *source, size_t first)
{
    for (size_t i = first; i < source->count; i++, n->count++) {
        n->child[n->count] = source->child[i];
        n->ends[n->count] = (int64_t)(inner_size(n) + inner_child_size(source, i));
        if (n->timing)
            n->timing[n->count] = source->timing[i];
        inner_forget_summary(n, n->count);
        if (i > first)
            n->separator[n->count - 1] = source->separator[i - 1];
    }
    pad(n);
    take_heads(n);
}

struct separator *inner_split(struct inner *n, struct inner *right)
{
    right->count = 0;
    right->height = n->height;
    append(right, n, FANOUT / 2);
    n->count = FANOUT / 2;
    pad(n);
    take_heads(n);
    return n->separator[n->count - 1];
}

void inner_merge(struct inner *n, struct separator *s, const struct inner *right)
{
    assert(n->count + right->count <= FANOUT);
    n->separator[n->count - 1] = s;
    append(n, right, 0);
}
