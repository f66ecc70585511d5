/*
 * A round looks a batch of keys up together, one from each stretch of the order, and evicts the
 * worst few. That alone seldom frees a byte, as their leaves stay; so it then compacts the leaves
 * around the last one.
 */
#include "server/keyspace/eviction.h"

#include "server/keyspace/internal.h"

static const struct policy {
    enum eviction_order order;
    bool timed_only;
    enum usage_kind tracked;
} policies[] = {
    [NOEVICTION] = {EVICT_NONE, false, USAGE_NONE},
    [ALLKEYS_LRU] = {EVICT_IDLE, false, USAGE_RECENCY},
    [ALLKEYS_LFU] = {EVICT_RARE, false, USAGE_FREQUENCY},
    [ALLKEYS_RANDOM] = {EVICT_ANY, false, USAGE_NONE},
    [VOLATILE_LRU] = {EVICT_IDLE, true, USAGE_RECENCY},
    [VOLATILE_LFU] = {EVICT_RARE, true, USAGE_FREQUENCY},
    [VOLATILE_RANDOM] = {EVICT_ANY, true, USAGE_NONE},
    [VOLATILE_TTL] = {EVICT_SOONEST, true, USAGE_NONE},
};

enum usage_kind eviction_configure(struct eviction *e, const struct settings *settings)
{
    const struct policy *policy = &policies[settings->maxmemory_policy];
    e->order = policy->order;
    e->timed_only = policy->timed_only;
    e->samples = (size_t)settings->maxmemory_samples;
    return policy->tracked;
}

static size_t candidates_in(const struct eviction *e, const struct keyspace *ks)
{
    return e->timed_only ? tree_timing(ks->keys).count : tree_size(ks->keys);
}

size_t eviction_candidates(const struct eviction *e, const struct dataset *d)
{
    size_t count = 0;
    for (size_t i = 0; e->order != EVICT_NONE && i < d->count; i++)
        count += candidates_in(e, d->databases[i]);
    return count;
}

/* ---- Choosing ---- */

struct candidate {
    struct keyspace *ks;
    size_t rank;
    uint64_t worth; /* the lowest goes first */
};

static uint64_t worth_of(struct eviction *e, const struct dataset *d, struct tree_value value)
{
    enum { LOT_BITS = 16 }; /* ties are broken by lot, or the lowest keys would always lose */
    const uint64_t lot = random_next(&e->random) >> (64 - LOT_BITS);
    const int64_t now = d->clock->now;
    switch (e->order) {
    case EVICT_IDLE:
        return ~((uint64_t)usage_idle_microseconds(value_usage(value), now) << LOT_BITS | lot);
    case EVICT_RARE:
        return (uint64_t)usage_frequency(&d->tracking, value_usage(value), now) << LOT_BITS | lot;
    case EVICT_SOONEST:
        return (uint64_t)value_deadline(value);
    default:
        return lot;
    }
}

/* Fills n candidates, all different, out of `total`. */
static void sample(struct eviction *e, const struct dataset *d, size_t total,
                   struct candidate *batch, size_t n)
{
    struct tree_probe probes[TREE_BATCH];
    struct keyspace *const *ks = d->databases;
    for (size_t i = 0, passed = 0; i < n; i++) {
        const struct span stretch = {total * i / n, total * (i + 1) / n};
        const size_t index = stretch.from + random_below(&e->random, span_size(stretch));
        for (; index - passed >= candidates_in(e, *ks); ks++)
            passed += candidates_in(e, *ks);
        const size_t rank =
            e->timed_only ? tree_select_timed((*ks)->keys, index - passed) : index - passed;
        batch[i] = (struct candidate){*ks, rank, 0};
        probes[i] = tree_probe_rank(rank);
    }
    for (size_t from = 0, to = 0; from < n; from = to) {
        while (to < n && batch[to].ks == batch[from].ks)
            to++;
        tree_prefetch(batch[from].ks->keys, probes + from, to - from);
    }
    for (size_t i = 0; i < n; i++)
        batch[i].worth = worth_of(e, d, probes[i].value);
}

/* Takes the worst out of n. The ranks of the others are then those that its deletion will leave. */
static struct candidate take_worst(struct candidate *batch, size_t n)
{
    size_t worst = 0;
    for (size_t i = 1; i < n; i++)
        worst = batch[i].worth < batch[worst].worth ? i : worst;
    const struct candidate victim = batch[worst];
    batch[worst] = batch[n - 1];
    for (size_t i = 0; i + 1 < n; i++)
        batch[i].rank -= batch[i].ks == victim.ks && batch[i].rank > victim.rank;
    return victim;
}

/* ---- Evicting ---- */

/* Returns the bytes of its entry. */
static size_t evict(struct candidate victim)
{
    struct keyspace *ks = victim.ks;
    struct tree_probe probe = tree_probe_rank(victim.rank);
    struct tree_cursor at;
    tree_open(ks->keys, &probe, &at);
    const size_t bytes = entry_bytes(at.key, at.value);
    probe.key = (struct slice){memcpy(ks->scratch.key, at.key.ptr, at.key.len), at.key.len};
    tree_delete_at(ks->keys, &probe);
    ks->dataset->counts.evicted++;
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = probe.key});
    keyspace_announce(ks, KEY_EVICTED, probe.key);
    return bytes;
}

bool eviction_pack(struct eviction *e, struct dataset *d)
{
    const size_t keys = dataset_size(d);
    if (keys == 0)
        return false;
    struct keyspace *const *ks = d->databases;
    size_t rank = random_below(&e->random, keys);
    for (; rank >= keyspace_size(*ks); ks++)
        rank -= keyspace_size(*ks);
    return tree_compact((*ks)->keys, rank, TREE_PACK_LOOSELY);
}

/* Expiry and deletions leave holes too. Now and then it looks, and goes on while it finds some. */
static bool packs_instead(struct eviction *e, struct dataset *d)
{
    enum { ROUNDS_A_LOOK = 16, PATIENCE = 4 };
    if (e->patience == 0 && e->rounds++ % ROUNDS_A_LOOK != 0)
        return false;
    e->patience = eviction_pack(e, d) ? PATIENCE : e->patience - (e->patience > 0);
    return e->patience > 0;
}

bool eviction_round(struct eviction *e, struct dataset *d, size_t level)
{
    enum { UNFREED_MAX = 2 * PAGE_BYTES }; /* past this, it packs tightly rather than evict on */
    const struct heap *heap = d->options.heap;
    const size_t total = eviction_candidates(e, d), before = heap->used;
    struct candidate batch[TREE_BATCH], victim;
    size_t n = min_size(total, TREE_BATCH), victims = max_size(n / e->samples, 1);
    if (n == 0)
        return false;
    if (packs_instead(e, d))
        return true;
    sample(e, d, total, batch, n);
    do {
        victim = take_worst(batch, n--);
        e->unfreed += evict(victim);
    } while (--victims > 0 && heap->used > level && !d->unswept_collections);

    if (heap->used > level)
        tree_compact(victim.ks->keys, victim.rank,
                     e->unfreed > UNFREED_MAX ? TREE_PACK_TIGHTLY : TREE_PACK_LOOSELY);
    const size_t freed = before - min_size(before, heap->used);
    if (freed > 0)
        e->unfreed = min_size(e->unfreed - min_size(e->unfreed, freed), UNFREED_MAX - PAGE_BYTES);
    return true;
}
