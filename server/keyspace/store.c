#include "server/keyspace/store.h"

enum { REAPS_A_TURN = 2048, SWEEP_STEP = 2048, COLLECT_STEP = 32 };

/* ---- Expired keys ---- */

/* Each deadline that is set earns two reaps, so that reaping outruns any load. */
bool store_reap(struct store *s, struct keyspace *ks)
{
    struct dataset_counts *counts = &s->dataset->counts;
    const size_t earned = 2 * counts->deadlines_set;
    counts->deadlines_set = 0;
    s->reaps_earned += earned;
    s->reap_allowance += earned;
    if (ks) {
        s->reap_allowance -= keyspace_reap(ks, s->reap_allowance);
        return !keyspace_is_overdue(ks);
    }
    s->reap_allowance -= dataset_reap(s->dataset, s->reap_allowance);
    return !dataset_is_overdue(s->dataset);
}

bool store_end_turn(struct store *s)
{
    const bool done = store_reap(s, NULL);
    /* What this turn earned and did not need is for the commands on the order early in the next. */
    s->reap_allowance = REAPS_A_TURN + min_size(s->reap_allowance, s->reaps_earned);
    s->reaps_earned = 0;
    return done;
}

/* ---- Garbage ---- */

static bool sweep_datasets(struct store *s, size_t budget)
{
    if (s->dataset && dataset_sweep(s->dataset, budget))
        return true;
    if (s->discarded && dataset_sweep(s->discarded, budget))
        return true;
    dataset_free(s->discarded);
    s->discarded = NULL;
    return false;
}

static bool sweep_step(struct store *s, size_t budget)
{
    const size_t before = s->heap.used;
    const bool more = sweep_datasets(s, budget);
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
        store_reap(s, NULL);
        sweep_down_to(s, limit);
    }
    return s->heap.used > limit;
}

/* ---- Datasets ---- */

struct dataset *store_new_dataset(const struct store *s)
{
    const struct dataset *own = s->dataset;
    return dataset_new(own->count, &own->options, own->clock, own->work);
}

void store_discard(struct store *s, struct dataset *d)
{
    if (!d)
        return;
    dataset_free(s->discarded);
    dataset_observe(d, NULL, NULL);
    dataset_flush(d);
    s->discarded = d;
}

void store_replace(struct store *s, struct dataset *d)
{
    struct dataset *old = s->dataset;
    d->counts = old->counts;
    dataset_observe(d, old->observer, old->observer_context);
    store_discard(s, old);
    s->dataset = d;
    for (size_t i = 0; d->observer && i < d->count; i++)
        d->observer(d->observer_context, dataset_database(d, i),
                    &(struct effect){.kind = EFFECT_RELOAD});
}

bool store_init(struct store *s, size_t databases, const struct tree_options *options,
                const struct clock *clock, struct heap *work)
{
    *s = (struct store){.heap = {.collect = collect, .collector = s}};
    heap_use_arena(&s->heap);
    struct tree_options own = *options;
    own.heap = &s->heap;
    return (s->dataset = dataset_new(databases, &own, clock, work)) != NULL;
}

void store_fini(struct store *s)
{
    dataset_free(s->dataset);
    dataset_free(s->discarded);
    s->dataset = s->discarded = NULL;
    heap_fini(&s->heap);
}
