#include "server/keyspace/deadlines.h"

/* A longer range is only cut from by_key, which leaves its entries in by_time as strays. */
enum { EAGER_RANGE = 512 };

bool deadlines_init(struct deadlines *d, struct heap *heap)
{
    const struct tree_options options = {.kind = tree_kinds[0], .heap = heap};
    d->earliest = INT64_MAX;
    return (d->by_key = tree_new(&options)) && (d->by_time = tree_new(&options));
}

void deadlines_fini(struct deadlines *d)
{
    tree_free(d->by_key);
    tree_free(d->by_time);
}

/* An entry of by_time, in d->scratch. The key may be there already. */
static struct slice timed(struct deadlines *d, int64_t when, struct slice key)
{
    memmove(d->scratch + 8, key.ptr, key.len);
    store_be64(d->scratch, (uint64_t)when);
    return (struct slice){d->scratch, 8 + key.len};
}

static int64_t time_in(struct slice bytes)
{
    return (int64_t)load_be64(bytes.ptr);
}

static bool put_by_key(struct deadlines *d, struct slice key, int64_t when)
{
    char bytes[8];
    store_be64(bytes, (uint64_t)when);
    return tree_put(d->by_key, key, (struct tree_value){{bytes, 8}, 0}) != TREE_NOMEM;
}

int64_t deadlines_get(const struct deadlines *d, struct slice key)
{
    struct tree_value v;
    return tree_size(d->by_key) > 0 && tree_get(d->by_key, key, &v) ? time_in(v.bytes)
                                                                    : NO_DEADLINE;
}

bool deadlines_offer(struct deadlines *d, struct slice key, int64_t when)
{
    if (when == NO_DEADLINE)
        return true;
    const struct slice entry = timed(d, when, key);
    if (tree_put(d->by_time, entry, (struct tree_value){SLICE(""), 0}) == TREE_NOMEM)
        return false;
    if (!put_by_key(d, key, when)) { /* only a key that had no deadline needs memory */
        tree_delete(d->by_time, entry);
        return false;
    }
    if (when < d->earliest)
        d->earliest = when;
    return true;
}

void deadlines_settle(struct deadlines *d, struct slice key, int64_t kept, int64_t dropped)
{
    if (dropped == NO_DEADLINE || dropped == kept)
        return;
    tree_delete(d->by_time, timed(d, dropped, key));
    if (kept == NO_DEADLINE)
        tree_delete(d->by_key, key);
    else
        put_by_key(d, key, kept);
}

void deadlines_remove(struct deadlines *d, struct slice key)
{
    deadlines_settle(d, key, NO_DEADLINE, deadlines_get(d, key));
}

void deadlines_remove_range(struct deadlines *d, struct slice first, struct slice last)
{
    size_t from, to;
    tree_rank(d->by_key, first, &from);
    if (tree_rank(d->by_key, last, &to))
        to++;
    struct tree_cursor c;
    if (from < to && to - from <= EAGER_RANGE && tree_select(d->by_key, from, &c))
        for (size_t i = from; i < to; i++, tree_step(&c, TREE_FORWARD))
            tree_delete(d->by_time, timed(d, time_in(c.value.bytes), c.key));
    tree_delete_range(d->by_key, from, to);
}

void deadlines_clear(struct deadlines *d)
{
    tree_delete_range(d->by_key, 0, SIZE_MAX);
    tree_delete_range(d->by_time, 0, SIZE_MAX);
    d->earliest = INT64_MAX;
}

/* Copies the cursor's entry of by_time to d->scratch. Removes it if it is a stray. */
static bool confirm(struct deadlines *d, const struct tree_cursor *c, struct slice *key)
{
    const struct slice entry = timed(d, time_in(c->key), slice_skip(c->key, 8));
    *key = slice_skip(entry, 8);
    if (tree_size(d->by_time) == tree_size(d->by_key) || deadlines_get(d, *key) == time_in(entry))
        return true;
    tree_delete(d->by_time, entry);
    return false;
}

bool deadlines_next_due(struct deadlines *d, int64_t now, struct slice *key)
{
    struct tree_cursor c;
    const bool any = tree_select(d->by_time, 0, &c);
    d->earliest = any ? time_in(c.key) : INT64_MAX;
    return any && d->earliest <= now && confirm(d, &c, key);
}

size_t deadlines_count_due(const struct deadlines *d, int64_t now)
{
    char after[8];
    size_t due;
    store_be64(after, (uint64_t)now + 1);
    tree_rank(d->by_time, (struct slice){after, 8}, &due);
    /* Some of them may be strays, whose keys are gone already. */
    return due - min_size(due, tree_size(d->by_time) - tree_size(d->by_key));
}

int64_t deadlines_mean_ttl(const struct deadlines *d, int64_t now)
{
    enum { SAMPLES = 16 };
    int64_t mean = 0;
    struct tree_cursor c;
    for (size_t i = 0; i < SAMPLES; i++)
        if (tree_select(d->by_key, tree_size(d->by_key) * (2 * i + 1) / SAMPLES / 2, &c) &&
            time_in(c.value.bytes) > now)
            mean += (time_in(c.value.bytes) - now) / SAMPLES;
    return mean;
}

bool deadlines_sweep(struct deadlines *d, size_t budget)
{
    if (tree_sweep(d->by_key, budget) || tree_sweep(d->by_time, budget))
        return true;
    /* Each costs a few descents, where sweeping an entry costs next to nothing. */
    for (size_t i = 0; i <= budget / 4 && tree_size(d->by_time) > tree_size(d->by_key); i++) {
        struct tree_cursor c;
        struct slice key;
        if (!tree_select(d->by_time, d->audited, &c))
            d->audited = 0;
        else if (confirm(d, &c, &key))
            d->audited++;
    }
    return tree_size(d->by_time) > tree_size(d->by_key);
}
