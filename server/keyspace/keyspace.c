/* The keyspace's lifetime, and what can be done to a key of any type. */
#include "server/keyspace/keyspace.h"

#include <stdlib.h>

#include "server/keyspace/internal.h"
#include "server/keyspace/zset_edit.h"

void keyspace_release(void *context, struct tree_value value)
{
    struct keyspace *ks = context;
    if (!value_is_pointer(value) || --((struct shared *)value_pointer(value))->references > 0)
        return;
    if (value.tag == VALUE_LONG_STRING)
        heap_free(ks->options.heap, value_pointer(value));
    else
        zset_trees_bury(ks, value_pointer(value));
}

struct keyspace *keyspace_new(const struct tree_options *options, struct heap *work)
{
    /* Not from the heap: it is mostly scratch space that only very long keys ever touch. */
    struct keyspace *ks = calloc(1, sizeof *ks);
    if (!ks)
        return NULL;
    ks->options = *options;
    ks->undo.heap = work;

    struct tree_options owning = *options;
    owning.release = keyspace_release;
    owning.context = ks;
    owning.bulky_tags = 1 << VALUE_PACKED_ZSET; /* few would fit a leaf, and leave it part empty */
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
    zset_trees_sweep(ks, SIZE_MAX);
    deadlines_fini(&ks->deadlines);
    buffer_fini(&ks->undo);
    free(ks);
}

bool keyspace_sweep(struct keyspace *ks, size_t budget)
{
    return tree_sweep(ks->keys, budget) || tree_sweep(ks->hidden, budget) ||
           zset_trees_sweep(ks, budget) || deadlines_sweep(&ks->deadlines, budget);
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
    if (deadlines_get(&ks->deadlines, key) != NO_DEADLINE)
        bytes += 2 * (ENTRY + key.len + sizeof(int64_t));
    if (value_is_pointer(value))
        bytes += heap_block_size(ks->options.heap, value_pointer(value));
    if (value.tag == VALUE_ZSET_TREES) {
        const struct zset_trees *trees = value_pointer(value);
        bytes += tree_bytes(trees->by_member) + tree_bytes(trees->by_score);
    }
    return bytes;
}

bool keyspace_store(struct keyspace *ks, struct slice key, struct tree_value value,
                    int64_t deadline)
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
    if (!stored)
        keyspace_release(ks, value);
    return stored;
}

bool keyspace_remove(struct keyspace *ks, struct slice key)
{
    if (!tree_delete_at(ks->keys, keyspace_probe(ks, key)))
        return false;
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

/* Gives `to` the very value that `from` has. */
static bool share(struct keyspace *ks, struct slice from, struct slice to)
{
    const struct tree_value value = value_retain(*keyspace_find(ks, from), ks->value_scratch);
    if (!keyspace_store(ks, to, value, deadlines_get(&ks->deadlines, from)))
        return false;
    keyspace_emit(ks, &(struct effect){.kind = EFFECT_REPLACE, .key = to});
    return true;
}

bool keyspace_rename(struct keyspace *ks, struct slice from, struct slice to)
{
    return share(ks, from, to) && keyspace_remove(ks, from);
}

bool keyspace_copy(struct keyspace *ks, struct slice from, struct slice to)
{
    const struct tree_value value = *keyspace_find(ks, from);
    if (value.tag != VALUE_ZSET_TREES)
        return share(ks, from, to); /* a long string is copied when one of the two is changed */

    const struct zset source = zset_of(ks, value);
    struct zset_edit edit;
    zset_edit_afresh(&edit, ks, to, deadlines_get(&ks->deadlines, from));
    zset_edit_put_span(&edit, &source, (struct span){0, source.size});
    return zset_edit_commit(&edit);
}
