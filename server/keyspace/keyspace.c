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
    if (value_form(value) == VALUE_COLLECTION)
        collection_sweep_later(ks->dataset, (struct collection *)object);
    else
        value_ops(value)->free(ks->options.heap, object, SIZE_MAX);
}

struct keyspace *keyspace_new(struct dataset *d, size_t number)
{
    /* Not from the heap: it is mostly scratch space that only very long keys ever touch. */
    struct keyspace *ks = calloc(1, sizeof *ks);
    if (!ks)
        return NULL;
    ks->dataset = d;
    ks->number = number;
    ks->options = d->options;
    ks->clock = d->clock;
    ks->scratch.undo.heap = d->work;
    keyspace_hint_member(ks, NULL);

    struct tree_options owning = d->options;
    owning.release = keyspace_release;
    owning.context = ks;
    owning.deadline_of = value_deadline;
    /* Few of these would fit a leaf, and they would leave it part empty. */
    owning.bulky_tags = 1 << VALUE_PACKED | 1 << (VALUE_PACKED | TREE_TIMED);
    if ((ks->keys = tree_new(&owning)) && (ks->hidden = tree_new(&owning)))
        return ks;
    keyspace_free(ks);
    return NULL;
}

void keyspace_free(struct keyspace *ks)
{
    tree_free(ks->keys);
    tree_free(ks->hidden);
    buffer_fini(&ks->scratch.undo);
    free(ks);
}

size_t keyspace_number(const struct keyspace *ks)
{
    return ks->number;
}

bool keyspace_has_held_maps(const struct keyspace *ks)
{
    return ks->has_held_maps;
}

void keyspace_hint(struct keyspace *ks, struct tree_probe *probe)
{
    ks->hint = probe;
}

void keyspace_hint_member(struct keyspace *ks, const struct member_routes *routes)
{
    static const struct member_routes none;
    ks->routes = routes ? routes : &none;
}

uint64_t keyspace_changes(const struct keyspace *ks)
{
    return ks->dataset->counts.changes;
}

const struct tree_value *keyspace_peek(struct keyspace *ks, struct slice key)
{
    if (hidden_needs_review(ks))
        hidden_review_key(ks, key);
    struct tree_probe *probe = keyspace_probe(ks, key);
    if (!tree_locate(ks->keys, probe))
        return NULL;
    if (!value_has_trailer(probe->value) || !keyspace_has_passed(ks, value_deadline(probe->value)))
        return &probe->value;
    keyspace_retire(ks, probe);
    return NULL;
}

const struct tree_value *keyspace_find(struct keyspace *ks, struct slice key)
{
    const struct tree_value *value = keyspace_peek(ks, key);
    if (value && ks->dataset->tracking.kind != USAGE_NONE && value_usage(*value).kind != USAGE_NONE)
        trailer_set_usage((char *)value_end(*value), keyspace_usage_after(ks, value));
    return value;
}

size_t keyspace_bytes_of(const struct keyspace *ks, struct slice key, struct tree_value value)
{
    const size_t bytes = entry_bytes(key, value);
    return value_is_pointer(value) ? bytes + value_ops(value)->size(ks, tree_value_pointer(value))
                                   : bytes;
}

bool keyspace_remove(struct keyspace *ks, struct slice key)
{
    if (!tree_delete_at(ks->keys, keyspace_probe(ks, key))) {
        hidden_delete(ks, key);
        return false;
    }
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_DELETE, .key = key});
    return true;
}

bool keyspace_delete(struct keyspace *ks, struct slice key)
{
    return (!keyspace_is_overdue(ks) || keyspace_peek(ks, key)) && keyspace_remove(ks, key);
}

void keyspace_flush(struct keyspace *ks)
{
    if (ks->number > 0 && keyspace_is_empty(ks))
        return; /* a replica need not have the databases that are not used */
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_FLUSH}); /* while the keys can be seen */
    tree_delete_range(ks->keys, 0, SIZE_MAX);
    tree_delete_range(ks->hidden, 0, SIZE_MAX);
    ks->has_held_maps = false;
    keyspace_sweep_later(ks);
}

bool keyspace_share(struct keyspace *ks, struct slice key, struct tree_value value,
                    int64_t deadline)
{
    value = value_retain(value, ks->scratch.value);
    if (!keyspace_store(ks, key, value, deadline))
        return false;
    ks->has_held_maps |= value_is_map(value);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_REPLACE, .key = key});
    return true;
}

bool keyspace_rename(struct keyspace *ks, struct slice from, struct slice to)
{
    const struct tree_value value = *keyspace_peek(ks, from);
    const int64_t deadline = value_deadline(value);
    if (!value_is_pointer(value)) /* it is short, and spelling it out is no trouble to a walk */
        return keyspace_share(ks, to, value, deadline) && keyspace_remove(ks, from);
    if (!keyspace_store(ks, to, value_retain(value, ks->scratch.value), deadline))
        return false;
    tree_delete(ks->keys, from);
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_RENAME, .key = to, .bytes = from});
    return true;
}

bool keyspace_copy(struct keyspace *ks, struct slice from, struct keyspace *into, struct slice to)
{
    const struct tree_value value = *keyspace_peek(ks, from);
    const int64_t deadline = value_deadline(value);
    if (value_form(value) == VALUE_COLLECTION)
        return value_ops(value)->copy(into, to, value, deadline);
    return keyspace_share(into, to, value, deadline); /* a long string is copied when it changes */
}

bool keyspace_move(struct keyspace *ks, struct slice key, struct keyspace *into)
{
    const struct tree_value value = *keyspace_peek(ks, key);
    return keyspace_share(into, key, value, value_deadline(value)) && keyspace_remove(ks, key);
}
