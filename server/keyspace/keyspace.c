/* The keyspace's lifetime, and what can be done to a key of any type. */
#include "server/keyspace/keyspace.h"

#include <stdlib.h>

#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

void keyspace_release(void *context, struct tree_value value)
{
    struct keyspace *ks = context;
    struct object *object = value_is_pointer(value) ? tree_value_pointer(value) : NULL;
    if (!object || --object->references > 0)
        return;
    if (value.tag == VALUE_COLLECTION) {
        struct collection *collection = (struct collection *)object;
        collection->next_dead = ks->dead;
        ks->dead = collection;
    } else {
        value_ops(value)->free(ks, object, SIZE_MAX);
    }
}

static bool sweep_collections(struct keyspace *ks, size_t budget)
{
    enum { STEP = 256 };
    for (size_t spent = 0; ks->dead && spent < budget; spent += STEP) {
        struct collection *const next = ks->dead->next_dead;
        if (!value_types[ks->dead->type]->free(ks, &ks->dead->object, STEP))
            ks->dead = next;
    }
    return ks->dead != NULL;
}

struct keyspace *keyspace_new(const struct tree_options *options, const struct clock *clock,
                              struct heap *work)
{
    /* Not from the heap: it is mostly scratch space that only very long keys ever touch. */
    struct keyspace *ks = calloc(1, sizeof *ks);
    if (!ks)
        return NULL;
    ks->options = *options;
    ks->clock = clock;
    ks->scratch.undo.heap = work;

    struct tree_options owning = *options;
    owning.release = keyspace_release;
    owning.context = ks;
    owning.bulky_tags = 1 << VALUE_PACKED; /* few would fit a leaf, and leave it part empty */
    if ((ks->keys = tree_new(&owning)) && (ks->hidden = tree_new(&owning)) &&
        deadlines_init(&ks->deadlines, options->heap))
        return ks;
    keyspace_free(ks);
    return NULL;
}

void keyspace_free(struct keyspace *ks)
{
    if (!ks)
        return;
    tree_free(ks->keys);
    tree_free(ks->hidden);
    sweep_collections(ks, SIZE_MAX);
    deadlines_fini(&ks->deadlines);
    buffer_fini(&ks->scratch.undo);
    free(ks);
}

bool keyspace_sweep(struct keyspace *ks, size_t budget)
{
    return tree_sweep(ks->keys, budget) || tree_sweep(ks->hidden, budget) ||
           sweep_collections(ks, budget) || deadlines_sweep(&ks->deadlines, budget);
}

void keyspace_observe(struct keyspace *ks, effect_sink *observer, void *context)
{
    ks->observer = observer;
    ks->observer_context = context;
}

struct keyspace_counts *keyspace_counts(struct keyspace *ks)
{
    return &ks->counts;
}

void keyspace_hint(struct keyspace *ks, struct tree_probe *probe)
{
    ks->hint = probe;
}

void keyspace_hint_member(struct keyspace *ks, const struct member_routes *routes)
{
    ks->routes = *routes;
}

const struct tree_value *keyspace_find(struct keyspace *ks, struct slice key)
{
    if (keyspace_is_overdue(ks) && keyspace_expire(ks, key))
        return NULL;
    struct tree_probe *probe = keyspace_probe(ks, key);
    return tree_locate(ks->keys, probe) ? &probe->value : NULL;
}

size_t keyspace_usage(const struct keyspace *ks, struct slice key, struct tree_value value)
{
    enum { ENTRY = 8 }; /* what a tree spends on an entry beyond its bytes, at the least */
    size_t bytes = ENTRY + key.len + value.bytes.len;
    if (keyspace_deadline(ks, key) != NO_DEADLINE)
        bytes += 2 * (ENTRY + key.len + sizeof(int64_t));
    if (value_is_pointer(value))
        bytes += value_ops(value)->size(ks, tree_value_pointer(value));
    return bytes;
}

bool keyspace_put(struct keyspace *ks, struct slice key, struct tree_value value, int64_t deadline)
{
    struct deadlines *d = &ks->deadlines;
    const int64_t old = deadlines_get(d, key);
    const bool differs = deadline != old;
    bool stored = !differs || deadlines_offer(d, key, deadline);
    if (stored) {
        stored = tree_put_at(ks->keys, keyspace_probe(ks, key), value) != TREE_NOMEM;
        if (differs)
            deadlines_settle(d, key, stored ? deadline : old, stored ? old : deadline);
    }
    ks->counts.deadlines_set += differs && deadline != NO_DEADLINE;
    if (!stored)
        keyspace_release(ks, value);
    return stored;
}

bool keyspace_store(struct keyspace *ks, struct slice key, struct tree_value value,
                    int64_t deadline)
{
    const bool stored = keyspace_put(ks, key, value, deadline);
    if (stored && ks->hidden_latest != NO_DEADLINE)
        hidden_delete(ks, key);
    return stored;
}

bool keyspace_remove(struct keyspace *ks, struct slice key)
{
    if (!tree_delete_at(ks->keys, keyspace_probe(ks, key))) {
        hidden_delete(ks, key);
        return false;
    }
    deadlines_remove(&ks->deadlines, key);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    return true;
}

bool keyspace_delete(struct keyspace *ks, struct slice key)
{
    return !(keyspace_is_overdue(ks) && keyspace_expire(ks, key)) && keyspace_remove(ks, key);
}

void keyspace_flush(struct keyspace *ks)
{
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_FLUSH}); /* while the keys can be seen */
    tree_delete_range(ks->keys, 0, SIZE_MAX);
    tree_delete_range(ks->hidden, 0, SIZE_MAX);
    deadlines_clear(&ks->deadlines);
}

bool keyspace_share(struct keyspace *ks, struct slice from, struct tree_value value,
                    struct slice to)
{
    if (!keyspace_store(ks, to, value_retain(value, ks->scratch.value),
                        keyspace_deadline(ks, from)))
        return false;
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_REPLACE, .key = to});
    return true;
}

bool keyspace_rename(struct keyspace *ks, struct slice from, struct slice to)
{
    const struct tree_value value = *keyspace_find(ks, from);
    if (!value_is_pointer(value)) /* it is short, and spelling it out is no trouble to a walk */
        return keyspace_share(ks, from, value, to) && keyspace_remove(ks, from);
    if (!keyspace_store(ks, to, value_retain(value, ks->scratch.value),
                        keyspace_deadline(ks, from)))
        return false;
    tree_delete(ks->keys, from);
    deadlines_remove(&ks->deadlines, from);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_RENAME, .key = to, .bytes = from});
    return true;
}

bool keyspace_copy(struct keyspace *ks, struct slice from, struct slice to)
{
    const struct tree_value value = *keyspace_find(ks, from);
    return value_ops(value)->copy(ks, from, value, to);
}
