#include "server/keyspace/deadlines.h"

/* An entry of by_time, in `to`. The key may be there already. */
static struct slice timed(char *to, int64_t when, struct slice key)
{
    memmove(to + 8, key.ptr, key.len);
    store_be64(to, (uint64_t)when);
    return (struct slice){to, 8 + key.len};
}

static int64_t time_in(struct slice bytes)
{
    return (int64_t)load_be64(bytes.ptr);
}

static bool has_strays(const struct deadlines *d)
{
    return tree_size(d->by_time) > tree_size(d->by_key);
}

/* For an entry that was cut from by_key. By a later sweep its key may have that deadline again. */
static void remove_stray(void *context, struct slice key, struct tree_value deadline)
{
    struct deadlines *d = context;
    const int64_t when = time_in(deadline.bytes);
    if (d->cutting || (has_strays(d) && deadlines_get(d, key) != when))
        tree_delete(d->by_time, timed(d->sweep_scratch, when, key));
}

bool deadlines_init(struct deadlines *d, struct heap *heap)
{
    const struct tree_options options = {
        .kind = tree_kinds[0], .heap = heap, .discard = remove_stray, .context = d};
    d->earliest = INT64_MAX;
    return (d->by_time = tree_new_default(heap)) && (d->by_key = tree_new(&options));
}

void deadlines_fini(struct deadlines *d)
{
    if (d->by_key)
        deadlines_clear(d);
    tree_free(d->by_key);
    tree_free(d->by_time);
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

static bool add(struct deadlines *d, struct slice key, int64_t when)
{
    const struct slice entry = timed(d->scratch, when, key);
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

bool deadlines_offer(struct deadlines *d, struct slice key, int64_t when)
{
    if (when == NO_DEADLINE)
        return true;
    /* The allocations to come may not sweep these trees, so pay for them now. */
    deadlines_sweep(d, 1);
    d->offered = when;
    if (!add(d, key, when))
        d->offered = NO_DEADLINE;
    return d->offered != NO_DEADLINE;
}

void deadlines_settle(struct deadlines *d, struct slice key, int64_t kept, int64_t dropped)
{
    if (dropped != NO_DEADLINE && dropped != kept) {
        tree_delete(d->by_time, timed(d->scratch, dropped, key));
        if (kept == NO_DEADLINE)
            tree_delete(d->by_key, key);
        else if (kept != d->offered)
            put_by_key(d, key, kept);
    }
    d->offered = NO_DEADLINE;
}

void deadlines_remove(struct deadlines *d, struct slice key)
{
    deadlines_settle(d, key, NO_DEADLINE, deadlines_get(d, key));
}

void deadlines_remove_range(struct deadlines *d, struct slice first, struct slice last)
{
    const struct span span = tree_span_between(d->by_key, first, last);
    d->cutting = true;
    tree_delete_range(d->by_key, span.from, span.to);
    d->cutting = false;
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
    const struct slice entry = timed(d->scratch, time_in(c->key), slice_skip(c->key, 8));
    *key = slice_skip(entry, 8);
    if (!has_strays(d) || deadlines_get(d, *key) == time_in(entry))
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
    if (deadlines_are_changing(d))
        return false;
    /* A stray costs two descents, where sweeping an entry costs next to nothing. */
    return tree_sweep(d->by_key, has_strays(d) ? 1 + budget / 8 : budget) ||
           tree_sweep(d->by_time, budget);
}

const char *deadlines_check(const struct deadlines *d, const struct tree *keys)
{
    const char *fault = tree_check(d->by_key);
    if (fault || (fault = tree_check(d->by_time)))
        return fault;

    const bool strays_are_due = tree_sweep(d->by_key, 0);
    size_t matched = 0;
    struct tree_cursor c;
    for (bool more = tree_select(d->by_time, 0, &c); more; more = tree_step(&c, TREE_FORWARD)) {
        const struct slice key = slice_skip(c.key, 8);
        const bool is_stray = deadlines_get(d, key) != time_in(c.key);
        if (time_in(c.key) < d->earliest)
            return "a deadline is before the earliest";
        if (is_stray && !strays_are_due)
            return "a deadline is indexed by time but not by key";
        if (!is_stray && !tree_get(keys, key, &(struct tree_value){0}))
            return "a key that does not exist has a deadline";
        matched += !is_stray;
    }
    return matched == tree_size(d->by_key) ? NULL : "a deadline is indexed by key but not by time";
}
