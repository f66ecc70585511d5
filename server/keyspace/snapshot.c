#include "server/keyspace/snapshot.h"

#include "server/keyspace/internal.h"
#include "server/keyspace/type.h"

enum { EFFECT_COST = 32 }; /* counted for each effect, besides its bytes */
enum { GAP_BYTES_MAX = 16 * KEY_MAX };

void description_add(struct description *d, const struct effect *effect)
{
    const bool spells_keys = d->walk->spells_keys;
    effect_pass(d->sink, d->context, effect, spells_keys);
    const size_t key_len = effect->repeats_key && !spells_keys ? 0 : effect->key.len;
    d->budget -= min_size(d->budget, EFFECT_COST + key_len + effect->bytes.len + effect->value.len);
}

void description_pass_over(struct description *d, struct slice name)
{
    d->budget -= min_size(d->budget, EFFECT_COST + name.len);
}

void description_add_deadline(struct description *d, struct slice key, int64_t deadline)
{
    if (deadline != NO_DEADLINE)
        description_add(
            d, &(struct effect){.kind = EFFECT_DEADLINE, .key = key, .deadline = deadline});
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
        value_ops(value)->describe(&d, key, value, value_deadline(value));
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
    tree_free(w->unfinished);
    w->unfinished = NULL;
}

static void start_next_key(struct walk *w)
{
    bookmark_rewind(&w->member);
    w->offset = 0;
}

static bool is_at(const struct walk *w, struct slice key)
{
    return slice_equal(key, buffer_slice(&w->key.key));
}

/* Each returns whether it reached the end of what it describes. */
static bool describe_entry(struct description *d, struct slice key, struct tree_value value)
{
    return d->budget > 0 && value_ops(value)->describe(d, key, value, value_deadline(value));
}

/* ---- Renamed keys ---- */

static bool is_unfinished(const struct walk *w, struct slice key)
{
    return w->unfinished && tree_get(w->unfinished, key, &(struct tree_value){0});
}

static void take_in_hand(struct walk *w, struct slice key)
{
    buffer_truncate(&w->key.key, 0);
    buffer_append(&w->key.key, key);
    w->failed |= w->key.key.failed;
}

void walk_follow_rename(struct walk *w, size_t database, struct slice from, struct slice to)
{
    if (database != w->database)
        return; /* all of that one has been told, or will be */
    const bool ahead = !w->finishing && slice_compare(from, buffer_slice(&w->key.key)) >= 0;
    const bool noted = w->unfinished && tree_delete(w->unfinished, from);
    if (!ahead && !noted)
        return;
    if (!w->unfinished)
        w->unfinished = tree_new_default(w->key.key.heap);
    if (!w->unfinished ||
        tree_put(w->unfinished, to, (struct tree_value){SLICE(""), 0}) == TREE_NOMEM)
        w->failed = true;
    else if (w->finishing && is_at(w, from))
        take_in_hand(w, to); /* with what has been told of it */
    else if (w->finishing && is_at(w, to))
        start_next_key(w);
}

static bool describe_unfinished(struct description *d, const struct keyspace *ks)
{
    struct walk *w = d->walk;
    struct tree_cursor first;
    while (!w->failed && w->unfinished && tree_select(w->unfinished, 0, &first)) {
        if (!is_unfinished(w, buffer_slice(&w->key.key))) {
            take_in_hand(w, first.key);
            start_next_key(w);
        }
        const struct slice key = buffer_slice(&w->key.key);
        struct tree_value value;
        const bool exists = tree_get(ks->keys, key, &value) || tree_get(ks->hidden, key, &value);
        if (d->budget == 0 || (exists && !describe_entry(d, key, value)))
            return false;
        d->budget -= min_size(d->budget, EFFECT_COST);
        tree_delete(w->unfinished, key);
        start_next_key(w);
    }
    return true;
}

/* ---- All keys ---- */

static bool describe_in_order(struct description *d, const struct keyspace *ks)
{
    struct walk *w = d->walk;
    struct traversal keys;
    traversal_resume(&keys, &w->key, ks->keys, ks->hidden);
    if (!keys.at || !is_at(w, keys.at->key))
        start_next_key(w);

    for (; keys.at; traversal_step(&keys), start_next_key(w)) {
        const struct tree_cursor *at = keys.at;
        if (!is_unfinished(w, at->key) && !describe_entry(d, at->key, at->value)) {
            description_pause(d, &keys);
            return false;
        }
    }
    return true;
}

static bool describe_database(struct description *d, const struct keyspace *ks)
{
    struct walk *w = d->walk;
    if (!w->finishing)
        w->finishing = describe_in_order(d, ks);
    return w->finishing && describe_unfinished(d, ks);
}

static void start_next_database(struct walk *w)
{
    w->database++;
    w->finishing = false;
    tree_free(w->unfinished);
    w->unfinished = NULL;
    bookmark_rewind(&w->key);
    start_next_key(w);
}

enum walk_status walk_step(struct walk *w, const struct dataset *dataset, size_t bytes,
                           effect_sink *sink, void *context)
{
    /* A slice names the key at hand again, and has as much again of its members, however long. */
    struct description d = {w, sink, context, .budget = bytes + 2 * buffer_length(&w->key.key)};
    size_t selected = 0;
    for (; w->database < dataset->count; start_next_database(w)) {
        const struct keyspace *ks = dataset_database(dataset, w->database);
        if (keyspace_is_empty(ks))
            continue;
        effect_select(sink, context, &selected, w->database);
        if (!describe_database(&d, ks))
            break;
    }
    effect_select(sink, context, &selected, 0);
    if (d.failed || w->failed)
        return WALK_NOMEM;
    return w->database < dataset->count ? WALK_MORE : WALK_DONE;
}
