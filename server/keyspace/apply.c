/* From effects to a keyspace. */
#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

static bool apply_to_value(struct keyspace *ks, const struct effect *e)
{
    for (size_t type = 0; type < TYPES; type++)
        if (value_types[type]->effects >> e->kind & 1)
            return keyspace_unhide(ks, e->key) && value_types[type]->apply(ks, e);
    return true; /* one that is never stored */
}

static bool apply(struct keyspace *ks, const struct effect *e)
{
    switch (e->kind) {
    case EFFECT_DEADLINE:
        return keyspace_unhide(ks, e->key) &&
               (!keyspace_find(ks, e->key) || keyspace_set_deadline(ks, e->key, e->deadline));
    case EFFECT_DELETE:
        if (!keyspace_remove(ks, e->key))
            tree_delete(ks->hidden, e->key);
        return true;
    case EFFECT_DELETE_RANGE: {
        const struct span hidden = tree_span_between(ks->hidden, e->key, e->bytes);
        tree_delete_range(ks->hidden, hidden.from, hidden.to);
        keyspace_delete_span(ks, tree_span_between(ks->keys, e->key, e->bytes));
        return true;
    }
    case EFFECT_FLUSH:
        keyspace_flush(ks);
        return true;
    default:
        return apply_to_value(ks, e);
    }
}

bool keyspace_apply(struct keyspace *ks, const struct effect *effect)
{
    ks->applying = true;
    const bool applied = apply(ks, effect);
    ks->applying = false;
    return applied;
}

bool keyspace_apply_batch(struct keyspace *ks, const struct effect *effects, size_t n,
                          bool in_order)
{
    struct tree_probe probes[TREE_BATCH];
    for (size_t i = 0; i < n; i++) {
        probes[i] = tree_probe_key(effects[i].key);
        probes[i].intent = effects[i].kind == EFFECT_DELETE ? TREE_TO_DELETE : TREE_TO_PUT;
    }
    if (!in_order) /* else each finds the way that the last one took still in cache */
        tree_prefetch(ks->keys, probes, n);
    bool applied = true;
    for (size_t i = 0; applied && i < n; i++) {
        ks->hint = &probes[i];
        applied = keyspace_apply(ks, &effects[i]);
    }
    ks->hint = NULL;
    return applied;
}
