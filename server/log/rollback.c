/* After a failed commit: setting keys back to what the log says of them. */
#include "server/log/internal.h"

static bool covers_many_keys(const struct effect *e)
{
    return e->kind == EFFECT_FLUSH || e->kind == EFFECT_DELETE_RANGE;
}

/* For each database, NULL or a tree of keys. */
struct key_sets {
    struct tree *of[DATABASES_MAX];
};

static bool add(struct tree **keys, struct heap *heap, struct slice key)
{
    return (*keys || (*keys = tree_new_default(heap))) &&
           tree_put(*keys, key, (struct tree_value){SLICE(""), 0}) != TREE_NOMEM;
}

static bool has(const struct tree *keys, struct slice key)
{
    return tree_get(keys, key, &(struct tree_value){0});
}

/* False if the keys that the effects change cannot be listed. */
static bool list_keys_changed(struct key_sets *changed, struct heap *heap, struct slice effects)
{
    struct effect_reader reader = {.rest = effects};
    for (struct effect e; effect_decode(&reader, &e);) {
        struct tree **keys = &changed->of[reader.database];
        if (e.kind == EFFECT_DATABASE || e.repeats_key)
            continue;
        if (covers_many_keys(&e) || !add(keys, heap, e.key) ||
            (e.kind == EFFECT_RENAME && !add(keys, heap, e.bytes)))
            return false;
    }
    return true;
}

enum replay { REPLAY_GOOD, REPLAY_NEEDS_ALL_KEYS, REPLAY_FAILED };

static void delete_key(struct keyspace *ks, struct slice key)
{
    keyspace_apply(ks, &(struct effect){.kind = EFFECT_DELETE, .key = key});
}

/* Applies as much of an effect as concerns `keys`. */
static enum replay apply_to(struct keyspace *ks, const struct tree *keys, const struct effect *e)
{
    struct tree_cursor c;
    if (covers_many_keys(e)) {
        for (bool more = tree_seek(keys, e->key, &c);
             more && (e->kind == EFFECT_FLUSH || slice_compare(c.key, e->bytes) <= 0);
             more = tree_step(&c, TREE_FORWARD))
            delete_key(ks, c.key);
    } else if (has(keys, e->key)) {
        if (e->kind == EFFECT_RENAME && !has(keys, e->bytes))
            return REPLAY_NEEDS_ALL_KEYS;
        return keyspace_apply(ks, e) ? REPLAY_GOOD : REPLAY_FAILED;
    } else if (e->kind == EFFECT_RENAME && has(keys, e->bytes)) {
        delete_key(ks, e->bytes);
    }
    return REPLAY_GOOD;
}

static enum replay replay_effects(struct dataset *d, const struct key_sets *keys,
                                  struct slice effects)
{
    enum replay result = keys || effects_apply(d, effects, false) ? REPLAY_GOOD : REPLAY_FAILED;
    struct effect_reader reader = {.rest = effects};
    for (struct effect e; keys && result == REPLAY_GOOD && effect_decode(&reader, &e);)
        if (e.kind != EFFECT_DATABASE && keys->of[reader.database])
            result = apply_to(dataset_database(d, reader.database), keys->of[reader.database], &e);
    dataset_purge(d, 0);
    dataset_sweep(d, SIZE_MAX);
    return result;
}

static void forget(struct dataset *d, const struct key_sets *keys)
{
    if (!keys)
        dataset_flush(d);
    for (size_t i = 0; keys && i < d->count; i++)
        if (keys->of[i])
            apply_to(dataset_database(d, i), keys->of[i],
                     &(struct effect){.kind = EFFECT_FLUSH, .key = SLICE("")});
    dataset_sweep(d, SIZE_MAX);
}

/* For those keys, or all if NULL. On failure `found` says why. */
static enum replay replay_log(struct log *log, const struct key_sets *keys,
                              struct log_finding *found)
{
    struct dataset *d = log->store->dataset;
    struct log_reader reader;
    enum replay result = REPLAY_GOOD;
    forget(d, keys);
    log_reader_init(&reader, log->file.fd, log->file.size, log->paths.log, &log->env->work, found);
    while (result == REPLAY_GOOD && found->status == LOG_SOUND &&
           log_reader_next(&reader, found) == LOG_SOUND)
        if (found->frame.kind != FRAME_HISTORY)
            result = replay_effects(d, keys, found->frame.payload);
    log_reader_fini(&reader);
    if (result == REPLAY_FAILED)
        fault_set(&found->fault, "out of memory");
    return result == REPLAY_GOOD && found->status != LOG_END ? REPLAY_FAILED : result;
}

bool log_roll_back(struct log *log, const struct slice *effects, struct fault *fault)
{
    struct key_sets keys = {{NULL}};
    const bool listed = effects && list_keys_changed(&keys, &log->env->work, *effects);
    struct log_finding found;
    enum replay result = replay_log(log, listed ? &keys : NULL, &found);
    for (size_t i = 0; i < DATABASES_MAX; i++)
        tree_free(keys.of[i]);
    if (result == REPLAY_NEEDS_ALL_KEYS)
        result = replay_log(log, NULL, &found);
    return result == REPLAY_GOOD ||
           fault_set(fault, "%s, and the changes cannot be undone either: %s", log->failure.text,
                     found.fault.text);
}
