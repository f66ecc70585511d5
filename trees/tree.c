/* The part of the interface that is the same for every backend. */
#include "trees/tree.h"

#include <assert.h>

#include "trees/tree_ops.h"

struct tree *tree_new(const struct tree_options *options)
{
    const struct tree_ops *ops = options->kind->ops;
    struct tree *t = heap_zalloc(options->heap, ops->struct_size);
    if (!t)
        return NULL;
    *t = (struct tree){.ops = ops, .options = *options, .stamp = 1, .timing = UNTIMED};
    t->bytes = heap_block_size(options->heap, t);
    if (ops->init)
        ops->init(t);
    return t;
}

struct tree *tree_new_default(struct heap *heap)
{
    return tree_new(&(struct tree_options){.kind = tree_kinds[0], .heap = heap});
}

void tree_free(struct tree *t)
{
    if (!t)
        return;
    tree_delete_range(t, 0, t->size);
    tree_sweep(t, SIZE_MAX);
    assert(t->bytes == heap_block_size(t->options.heap, t));
    tree_free(t->helper);
    heap_free(t->options.heap, t);
}

size_t tree_size(const struct tree *t)
{
    return t->size;
}

size_t tree_bytes(const struct tree *t)
{
    return t->bytes + (t->helper ? tree_bytes(t->helper) : 0);
}

void *tree_alloc(struct tree *t, size_t size)
{
    void *block = heap_alloc(t->options.heap, size);
    t->bytes += heap_block_size(t->options.heap, block);
    return block;
}

void tree_dealloc(struct tree *t, void *block)
{
    t->bytes -= heap_block_size(t->options.heap, block);
    heap_free(t->options.heap, block);
}

void *tree_alloc_page(struct tree *t)
{
    void *page = heap_alloc_page(t->options.heap);
    t->bytes += page ? PAGE_BYTES : 0;
    return page;
}

void tree_dealloc_page(struct tree *t, void *page)
{
    t->bytes -= page ? PAGE_BYTES : 0;
    heap_free_page(t->options.heap, page);
}

struct tree_shared *tree_shared_new(struct heap *heap, struct slice bytes)
{
    assert(bytes.len < 1 << 24);
    struct tree_shared *s = heap_alloc(heap, sizeof *s + bytes.len);
    if (s) {
        *s = (struct tree_shared){.references = 1, .len = (unsigned)bytes.len};
        memcpy(s->bytes, bytes.ptr, bytes.len);
    }
    return s;
}

void tree_shared_release(struct heap *heap, struct tree_shared *s)
{
    if (!s)
        return;
    s->references -= 1;
    if (s->references == 0)
        heap_free(heap, s);
}

void tree_share(struct tree *t, struct tree_shared *s)
{
    s->references++;
    t->bytes += heap_block_size(t->options.heap, s) / 2;
}

void tree_unshare(struct tree *t, struct tree_shared *s)
{
    t->bytes -= heap_block_size(t->options.heap, s) / 2;
    tree_shared_release(t->options.heap, s);
}

static enum tree_status note_put(struct tree *t, enum tree_status status)
{
    t->size += status == TREE_ADDED;
    t->stamp++;
    return status;
}

enum tree_status tree_put(struct tree *t, struct slice key, struct tree_value value)
{
    assert(key.len <= UINT32_MAX && value.bytes.len <= UINT32_MAX && value.tag <= TREE_TAG_MAX);
    return note_put(t, t->ops->put(t, key, value));
}

/* Whether the backend need not hear of it when one value is written over the other. */
static inline bool can_overwrite(const struct tree *t, struct tree_value old, struct tree_value new)
{
    if (old.tag != new.tag || old.bytes.len != new.bytes.len)
        return false;
    const int64_t was = tree_deadline(t, old), is = tree_deadline(t, new);
    return is == was || (t->ops->postpones_freely && was != 0 && is > was);
}

enum tree_status tree_put_at(struct tree *t, struct tree_probe *probe, struct tree_value value)
{
    const struct tree_value *old = &probe->value;
    if (probe->stamp != t->stamp || !probe->found || !can_overwrite(t, *old, value)) {
        t->route = probe->route ? probe->route : t->route;
        return tree_put(t, probe->key, value);
    }
    if (t->read_number)
        t->ops->overwriting(t, probe, value);
    tree_release(t, *old);
    copy_bytes((char *)old->bytes.ptr, value.bytes.ptr, value.bytes.len);
    return TREE_REPLACED;
}

enum tree_status tree_put_shared(struct tree *t, const struct tree_probe *probe,
                                 struct tree_shared *s, uint8_t tag)
{
    const struct tree_value value = {{s->bytes, s->len - probe->key.len}, tag};
    const struct slice key = {s->bytes + value.bytes.len, probe->key.len};
    assert(value.bytes.len <= UINT8_MAX);
    t->route = probe->route ? probe->route : t->route;
    if (!t->ops->put_shared)
        return tree_put(t, key, value);
    return note_put(t, t->ops->put_shared(t, key, value, s));
}

struct tree_shared *tree_shared_at(const struct tree *t, const struct tree_probe *probe)
{
    assert(probe->found && probe->stamp == t->stamp);
    return t->ops->shared_at ? t->ops->shared_at(probe->place) : NULL;
}

bool tree_delete(struct tree *t, struct slice key)
{
    const bool found = t->ops->remove(t, key);
    t->size -= found;
    t->stamp++;
    return found;
}

bool tree_delete_at(struct tree *t, const struct tree_probe *probe)
{
    t->route = probe->route ? probe->route : t->route;
    return tree_delete(t, probe->key);
}

void tree_delete_range(struct tree *t, size_t from, size_t to)
{
    to = min_size(to, t->size);
    if (from >= to)
        return;
    t->ops->remove_range(t, from, to);
    t->size -= to - from;
    t->stamp++;
}

bool tree_sweep(struct tree *t, size_t budget)
{
    return t->ops->sweep(t, budget) || (t->helper && tree_sweep(t->helper, budget));
}

void tree_delete_range_before(struct tree *t, struct span span, const struct tree_witness *witness)
{
    t->witness = witness;
    tree_delete_range(t, span.from, span.to);
    t->witness = NULL;
}

bool tree_sweep_before(struct tree *t, size_t budget, const struct tree_witness *witness)
{
    t->witness = witness;
    const bool more = tree_sweep(t, budget);
    t->witness = NULL;
    return more;
}

bool tree_compact(struct tree *t, size_t rank, enum tree_packing packing)
{
    if (!t->ops->compact || t->size == 0)
        return false;
    t->stamp++;
    return t->ops->compact(t, min_size(rank, t->size - 1), packing);
}

struct tree_timing tree_timing(const struct tree *t)
{
    return t->timing;
}

size_t tree_select_timed(const struct tree *t, size_t index)
{
    assert(index < t->timing.count);
    return t->timing.count == t->size ? index : t->ops->select_timed(t, index);
}

bool tree_reap(struct tree *t, struct span span, struct tree_reaper *reaper)
{
    const size_t size = t->size;
    span.to = min_size(span.to, size);
    while (span_size(span) > 0 && timing_may_be_due(t->timing, reaper->now)) {
        const size_t budget = reaper->budget;
        size_t deleted = 0;
        if (!t->ops->reap(t, span, reaper, &deleted))
            break;
        if (budget == 0)
            return false;
        reaper->budget -= reaper->budget == budget;
        t->size -= deleted;
        t->stamp += deleted;
        span.to -= min_size(deleted, span.to);
    }
    return t->size == size;
}

enum tree_sum_status tree_sum(struct tree *t, struct span span, const struct tree_summing *how,
                              struct summary *summary)
{
    assert(!t->read_number || t->read_number == how->read);
    span.to = min_size(span.to, t->size);
    if (t->ops->sum && span_size(span) > 0)
        return t->ops->sum(t, span, how, summary);
    struct tree_cursor c;
    bool more = tree_select(t, span.from, &c);
    for (size_t left = span_size(span); more && left > 0; left--) {
        decimal number;
        if (how->read(c.key, c.value, &number))
            summary_add(summary, number);
        more = tree_step(&c, TREE_FORWARD);
    }
    return TREE_SUMMED;
}

void tree_prefetch(const struct tree *t, struct tree_probe *probes, size_t n)
{
    assert(n <= TREE_BATCH);
    if (n > 0)
        t->ops->locate(t, probes, n);
    for (size_t i = 0; i < n; i++)
        probes[i].stamp = t->stamp;
}

bool tree_locate(const struct tree *t, struct tree_probe *probe)
{
    if (probe->stamp != t->stamp)
        tree_prefetch(t, probe, 1);
    return probe->found;
}

bool tree_get(const struct tree *t, struct slice key, struct tree_value *value)
{
    struct tree_probe probe = tree_probe_key(key);
    if (tree_locate(t, &probe))
        *value = probe.value;
    return probe.found;
}

bool tree_rank(const struct tree *t, struct slice key, size_t *rank)
{
    struct tree_probe probe = tree_probe_key(key);
    tree_locate(t, &probe);
    *rank = probe.rank;
    return probe.found;
}

struct span tree_span_between(const struct tree *t, struct slice first, struct slice last)
{
    struct span span;
    tree_rank(t, first, &span.from);
    if (tree_rank(t, last, &span.to))
        span.to++;
    return span;
}

/* It is the prefix plus one, as a number of any length. */
struct slice key_beyond_prefix(char *prefix, size_t len)
{
    unsigned char *const digits = (unsigned char *)prefix;
    while (len > 0 && digits[len - 1] == UINT8_MAX)
        len--;
    if (len > 0)
        digits[len - 1]++;
    return (struct slice){prefix, len};
}

size_t tree_prefix_end(const struct tree *t, char *prefix, size_t len)
{
    const struct slice beyond = key_beyond_prefix(prefix, len);
    size_t end = t->size;
    if (beyond.len > 0) {
        tree_rank(t, beyond, &end);
        ((unsigned char *)prefix)[beyond.len - 1]--;
    }
    return end;
}

bool tree_open(const struct tree *t, struct tree_probe *probe, struct tree_cursor *c)
{
    tree_locate(t, probe);
    c->tree = t;
    c->place = probe->place;
    if (c->place.node)
        t->ops->read(c);
    return c->place.node != NULL;
}

bool tree_select(const struct tree *t, size_t rank, struct tree_cursor *c)
{
    struct tree_probe probe = tree_probe_rank(rank);
    return tree_open(t, &probe, c);
}

bool tree_seek(const struct tree *t, struct slice key, struct tree_cursor *c)
{
    struct tree_probe probe = tree_probe_key(key);
    return tree_open(t, &probe, c);
}

bool tree_step(struct tree_cursor *c, enum tree_direction direction)
{
    return c->tree->ops->step(c, direction);
}

const char *tree_check(const struct tree *t)
{
    const char *fault = t->helper ? tree_check(t->helper) : NULL;
    return fault ? fault : t->ops->check(t);
}

struct tree_stats tree_stats(const struct tree *t)
{
    struct tree_stats stats = {
        .name = t->options.kind->name,
        .keys = t->size,
        .rotations = t->rotations,
        .balance_updates = t->balance_updates,
        .rebuilds = t->rebuilds,
    };
    if (t->size > 0)
        t->ops->measure(t, &stats);
    return stats;
}

void tree_sketch(const struct tree *t, size_t depth, tree_sketcher *draw, void *context)
{
    if (t->size > 0)
        t->ops->sketch(t, depth, draw, context);
}
