/* From effects to a keyspace. */
#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

static bool apply_to_value(struct keyspace *ks, const struct effect *run, size_t n)
{
    for (size_t type = 0; type < TYPES; type++)
        if (value_types[type]->effects & EFFECT_BIT(run->kind))
            return keyspace_unhide(ks, run->key) && value_types[type]->apply(ks, run, n);
    return true; /* one that is never stored */
}

static bool apply_rename(struct keyspace *ks, struct slice from, struct slice to)
{
    if (!keyspace_unhide(ks, from))
        return false;
    if (keyspace_peek(ks, from))
        return slice_equal(from, to) || keyspace_rename(ks, from, to);
    keyspace_remove(ks, to);
    return true;
}

static bool apply(struct keyspace *ks, const struct effect *e, size_t n)
{
    switch (e->kind) {
    case EFFECT_DEADLINE:
        return keyspace_unhide(ks, e->key) &&
               (!keyspace_peek(ks, e->key) || keyspace_set_deadline(ks, e->key, e->deadline));
    case EFFECT_DELETE:
        keyspace_remove(ks, e->key);
        return true;
    case EFFECT_DELETE_RANGE:
        hidden_delete_range(ks, e->key, e->bytes);
        keyspace_delete_span(ks, tree_span_between(ks->keys, e->key, e->bytes));
        return true;
    case EFFECT_FLUSH:
        keyspace_flush(ks);
        return true;
    case EFFECT_RENAME:
        return apply_rename(ks, e->bytes, e->key);
    default:
        return apply_to_value(ks, e, n);
    }
}

static bool apply_run(struct keyspace *ks, const struct effect *run, size_t n)
{
    ks->applying = true;
    const bool applied = apply(ks, run, n);
    ks->applying = false;
    return applied;
}

bool keyspace_apply(struct keyspace *ks, const struct effect *effect)
{
    return apply_run(ks, effect, 1);
}

bool keyspace_apply_batch(struct keyspace *ks, const struct effect *effects, size_t n,
                          bool in_order)
{
    struct tree_probe probes[TREE_BATCH];
    size_t starts[TREE_BATCH + 1], runs = 0;
    for (size_t i = 0; i < n; i++) {
        const struct effect *e = &effects[i];
        if (i > 0 && e->repeats_key && e->kind == effects[i - 1].kind)
            continue;
        probes[runs] = tree_probe_key(e->key);
        probes[runs].intent = e->kind == EFFECT_DELETE ? TREE_TO_DELETE : TREE_TO_PUT;
        starts[runs++] = i;
    }
    starts[runs] = n;
    if (!in_order) /* else each finds the way that the last one took still in cache */
        tree_prefetch(ks->keys, probes, runs);
    bool applied = true;
    for (size_t i = 0; applied && i < runs; i++) {
        ks->hint = &probes[i];
        applied = apply_run(ks, effects + starts[i], starts[i + 1] - starts[i]);
    }
    ks->hint = NULL;
    return applied;
}
