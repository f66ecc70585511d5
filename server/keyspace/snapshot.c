#include "server/keyspace/snapshot.h"

#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

enum { EFFECT_COST = 32 }; /* counted for each effect, besides its bytes */
enum { GAP_BYTES_MAX = 16 * KEY_MAX };

void description_add(struct description *d, const struct effect *effect)
{
    d->sink(d->context, effect);
    d->budget -= min_size(d->budget, EFFECT_COST + effect->key.len + effect->bytes.len);
}

void description_pause(struct description *d, struct traversal *t)
{
    d->failed |= !traversal_pause(t, GAP_BYTES_MAX);
}

void keyspace_describe(struct keyspace *ks, struct slice key, effect_sink *sink, void *context)
{
    struct description d = {&(struct walk){.offset = 0}, sink, context, .budget = SIZE_MAX};
    struct tree_value value;
    const bool exists = tree_get(ks->keys, key, &value);
    if (!exists || !value_ops(value)->description_replaces)
        description_add(&d, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    if (exists)
        value_ops(value)->describe(&d, key, value, keyspace_deadline(ks, key));
}

void walk_init(struct walk *w, struct heap *heap)
{
    *w = (struct walk){0};
    bookmark_init(&w->key, heap);
    bookmark_init(&w->member, heap);
}

void walk_fini(struct walk *w)
{
    bookmark_fini(&w->key);
    bookmark_fini(&w->member);
}

static void start_next_key(struct walk *w)
{
    bookmark_rewind(&w->member);
    w->offset = 0;
}

enum walk_status walk_step(struct walk *w, struct keyspace *ks, size_t bytes, effect_sink *sink,
                           void *context)
{
    struct description d = {w, sink, context, .budget = bytes};
    struct traversal keys;
    traversal_resume(&keys, &w->key, ks->keys, ks->hidden);
    if (keys.at && !slice_equal(keys.at->key, buffer_slice(&w->key.key)))
        start_next_key(w);

    for (; keys.at; traversal_step(&keys), start_next_key(w)) {
        const struct slice key = keys.at->key;
        struct tree_value value = keys.at->value;
        int64_t deadline;
        if (keys.at->tree == ks->hidden)
            value = hidden_value(value, &deadline);
        else
            deadline = keyspace_deadline(ks, key);
        if (d.budget == 0 || !value_ops(value)->describe(&d, key, value, deadline)) {
            description_pause(&d, &keys);
            return d.failed ? WALK_NOMEM : WALK_MORE;
        }
    }
    return WALK_DONE;
}
