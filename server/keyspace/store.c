#include "server/keyspace/store.h"

enum { REAPS_A_TURN = 2048, ROUNDS_A_TURN = 256, SWEEP_STEP = 2048, COLLECT_STEP = 32 };
enum { PURGE_STEP = 256, RETRACK_STEP = 512, CEILING_STEP = 8192 };

/* ---- Expired keys ---- */

/* Each deadline that is set earns two reaps, so that reaping outruns any load. */
static void collect_earnings(struct store *s)
{
    struct dataset_counts *counts = &s->dataset->counts;
    const size_t earned = 2 * counts->deadlines_set;
    counts->deadlines_set = 0;
    s->reaps_earned += earned;
    s->reap_allowance += earned;
}

bool store_reap_span(struct store *s, struct keyspace *ks, struct span span)
{
    collect_earnings(s);
    return keyspace_reap_span(ks, span, &s->reap_allowance);
}

bool store_reap(struct store *s, struct keyspace *ks)
{
    collect_earnings(s);
    if (ks) {
        s->reap_allowance -= keyspace_reap(ks, s->reap_allowance);
        return !keyspace_is_overdue(ks);
    }
    s->reap_allowance -= dataset_reap(s->dataset, s->reap_allowance);
    return !dataset_is_overdue(s->dataset);
}

/* Keys that expire all the time are left to gather, so that a look at a leaf finds several. */
static bool reap_unasked(struct store *s)
{
    enum { REST_MS = 40 };
    const int64_t now = s->dataset->clock->unix_ms;
    const bool rests = now >= s->reaped_at && now < s->reaped_at + REST_MS;
    bool done = true;
    collect_earnings(s);
    if (!rests && dataset_is_overdue(s->dataset) && (done = store_reap(s, NULL)))
        s->reaped_at = now;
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

bool store_tidy(struct store *s)
{
    const bool has_stale = dataset_purge(s->dataset, PURGE_STEP);
    return sweep_step(s, SWEEP_STEP) || has_stale || dataset_retrack(s->dataset, RETRACK_STEP);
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

/* ---- The limit ---- */

bool store_is_full(struct store *s)
{
    if (s->limit == 0 || s->heap.used <= s->limit)
        return false;
    sweep_down_to(s, s->limit);
    if (!LIST_EMPTY(&s->dataset->unpurged))
        return false; /* that is not known yet, and store_make_room has writes wait until it is */
    if (s->heap.used > s->limit) {
        store_reap(s, NULL);
        sweep_down_to(s, s->limit);
    }
    return s->heap.used > s->limit;
}

bool store_can_evict(const struct store *s)
{
    return eviction_candidates(&s->eviction, s->dataset) > 0 ||
           (s->eviction.order != EVICT_NONE && dataset_has_hidden(s->dataset));
}

/* Does one round, and more out of the turn's allowance. True if there is more to evict. */
static bool evict(struct store *s)
{
    /* A little below the limit, so that a round is not begun for the sake of each large value. */
    const size_t level = s->limit - s->limit / 1024;
    while (!s->dataset->hiding && store_is_full(s)) {
        /* Keys that have expired go first, however many turns that takes. */
        if (dataset_is_overdue(s->dataset) && store_can_evict(s) && !store_may_reap(s))
            return true;
        if (!eviction_round(&s->eviction, s->dataset, level))
            return false;
        if (s->round_allowance == 0)
            return store_is_full(s);
        s->round_allowance--;
    }
    return false;
}

bool store_make_room(struct store *s)
{
    const size_t leeway = s->limit / 32;
    if (s->heap.used > s->limit && dataset_purge(s->dataset, PURGE_STEP))
        return false;
    if (s->used_before_write <= s->limit + leeway && s->heap.used > s->used_before_write + leeway)
        s->ceiling = s->heap.used; /* others need not wait until one large write is made up for */
    const bool is_behind = s->eviction.order != EVICT_NONE && evict(s);
    s->used_before_write = s->heap.used;
    return !is_behind || s->heap.used <= max_size(s->limit + leeway, s->ceiling);
}

/* Where keys can be evicted afterwards, it may add as much as would fit if all of them were. */
size_t store_limit_for_write(const struct store *s, size_t slack)
{
    enum { ALWAYS_ALLOWED = 1 << 20 };
    const bool may_evict = s->eviction.order != EVICT_NONE &&
                           !(s->eviction.timed_only && TAILQ_EMPTY(&s->dataset->timed));
    if (!may_evict)
        return s->limit + slack;
    return min_size(s->used_before_write + s->limit + slack,
                    s->heap.used + max_size(s->limit, ALWAYS_ALLOWED));
}

/* A replica's leaves are thinned by its primary's evictions, and need packing as those do. */
static void follow_evictions(struct store *s)
{
    enum { CHANGES_A_TRY = 16 };
    const uint64_t due = s->dataset->counts.changes / CHANGES_A_TRY;
    for (uint64_t tries = s->packed_for; tries < due && s->heap.used > s->limit; tries++)
        eviction_pack(&s->eviction, s->dataset);
    s->packed_for = due;
}

bool store_end_turn(struct store *s)
{
    const bool reaped = reap_unasked(s);
    const bool is_behind = s->eviction.order != EVICT_NONE && evict(s);
    if (s->dataset->hiding && s->eviction.order != EVICT_NONE && s->limit > 0)
        follow_evictions(s);
    else
        s->packed_for = UINT64_MAX;
    /* What this turn earned and did not need is for the commands on the order early in the next. */
    s->reap_allowance = REAPS_A_TURN + min_size(s->reap_allowance, s->reaps_earned);
    s->reaps_earned = 0;
    s->round_allowance = ROUNDS_A_TURN;
    s->ceiling = min_size(s->ceiling - min_size(s->ceiling, CEILING_STEP), s->heap.used);
    return reaped && !is_behind;
}

void store_configure(struct store *s, const struct settings *settings, uint64_t seed)
{
    s->limit = (size_t)settings->maxmemory;
    s->ceiling = s->heap.used;
    s->eviction.random.state = seed;
    dataset_track(s->dataset, (struct tracking){eviction_configure(&s->eviction, settings),
                                                (uint32_t)settings->lfu_log_factor,
                                                (uint32_t)settings->lfu_decay_time,
                                                {~seed}});
}

/* ---- Datasets ---- */

struct dataset *store_new_dataset(const struct store *s)
{
    const struct dataset *own = s->dataset;
    struct dataset *d = dataset_new(own->count, &own->options, own->clock, own->work);
    if (d)
        d->tracking = own->tracking;
    return d;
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
    d->listener = old->listener;
    dataset_track(d, old->tracking);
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
