#include "server/keyspace/store.h"

enum { REAPS_A_TURN = 2048, SWEEP_STEP = 2048, COLLECT_STEP = 32 };

/* ---- Expired keys ---- */

/* Each deadline that is set earns two reaps, so that reaping outruns any load. */
bool store_reap(struct store *s)
{
    struct keyspace_counts *counts = keyspace_counts(s->keyspace);
    const size_t earned = 2 * counts->deadlines_set;
    counts->deadlines_set = 0;
    s->reaps_earned += earned;
    s->reap_allowance += earned;
    s->reap_allowance -= keyspace_reap(s->keyspace, s->reap_allowance);
    return !keyspace_is_overdue(s->keyspace);
}

bool store_end_turn(struct store *s)
{
    const bool done = store_reap(s);
    /* What this turn earned and did not need is for the commands on the order early in the next. */
    s->reap_allowance = REAPS_A_TURN + min_size(s->reap_allowance, s->reaps_earned);
    s->reaps_earned = 0;
    return done;
}

/* ---- Garbage ---- */

static bool sweep_keyspaces(struct store *s, size_t budget)
{
    if (s->keyspace && keyspace_sweep(s->keyspace, budget))
        return true;
    if (s->discarded && keyspace_sweep(s->discarded, budget))
        return true;
    keyspace_free(s->discarded);
    s->discarded = NULL;
    return false;
}

static bool sweep_step(struct store *s, size_t budget)
{
    const size_t before = s->heap.used;
    const bool more = sweep_keyspaces(s, budget);
    s->swept_bytes += before - s->heap.used;
    return more;
}

bool store_sweep(struct store *s)
{
    return sweep_step(s, SWEEP_STEP);
}

static void sweep_down_to(struct store *s, size_t level)
{
    while (s->heap.used > level && sweep_step(s, COLLECT_STEP))
        continue;
}

static void collect(void *store, size_t bytes)
{
    struct store *s = store;
    sweep_down_to(s, s->heap.used - min_size(bytes, s->heap.used));
}

bool store_is_full(struct store *s, size_t limit)
{
    sweep_down_to(s, limit);
    if (s->heap.used > limit) {
        store_reap(s);
        sweep_down_to(s, limit);
    }
    return s->heap.used > limit;
}

/* ---- Keyspaces ---- */

struct keyspace *store_new_keyspace(struct store *s)
{
    return keyspace_new(&s->options, s->clock, s->work);
}

void store_discard(struct store *s, struct keyspace *ks)
{
    if (!ks)
        return;
    keyspace_free(s->discarded);
    keyspace_observe(ks, NULL, NULL);
    keyspace_flush(ks);
    s->discarded = ks;
}

void store_replace(struct store *s, struct keyspace *ks)
{
    *keyspace_counts(ks) = *keyspace_counts(s->keyspace); /* they go on */
    store_discard(s, s->keyspace);
    s->keyspace = ks;
    keyspace_observe(ks, s->observer, s->observer_context);
    if (s->observer)
        s->observer(s->observer_context, &(struct effect){.kind = EFFECT_RELOAD});
}

void store_observe(struct store *s, effect_sink *observer, void *context)
{
    s->observer = observer;
    s->observer_context = context;
    keyspace_observe(s->keyspace, observer, context);
}

bool store_init(struct store *s, const struct tree_options *options, const struct clock *clock,
                struct heap *work)
{
    *s = (struct store){
        .heap = {.collect = collect, .collector = s},
        .options = *options,
        .clock = clock,
        .work = work,
    };
    heap_use_arena(&s->heap);
    s->options.heap = &s->heap;
    return (s->keyspace = store_new_keyspace(s)) != NULL;
}

void store_fini(struct store *s)
{
    keyspace_free(s->keyspace);
    keyspace_free(s->discarded);
    s->keyspace = s->discarded = NULL;
    heap_fini(&s->heap);
}
