/* After a failed commit: setting keys back to what the log says of them. */
#include "server/log/internal.h"

static bool covers_many_keys(const struct effect *e)
{
    return e->kind == EFFECT_FLUSH || e->kind == EFFECT_DELETE_RANGE;
}

static bool add(struct tree *keys, struct slice key)
{
    return tree_put(keys, key, (struct tree_value){SLICE(""), 0}) != TREE_NOMEM;
}

static bool has(const struct tree *keys, struct slice key)
{
    return tree_get(keys, key, &(struct tree_value){0});
}

/* The keys that the effects change, or NULL if they cannot be listed. */
static struct tree *keys_changed(struct heap *heap, struct slice effects)
{
    struct tree *keys = tree_new_default(heap);
    struct effect_reader reader = {.rest = effects};
    for (struct effect e; keys && effect_decode(&reader, &e);) {
        if (covers_many_keys(&e) || (!e.repeats_key && !add(keys, e.key)) ||
            (e.kind == EFFECT_RENAME && !add(keys, e.bytes))) {
            tree_free(keys);
            return NULL;
        }
    }
    return keys;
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

static enum replay replay_effects(struct keyspace *ks, const struct tree *keys,
                                  struct slice effects)
{
    enum replay result = keys || effects_apply(ks, effects, false) ? REPLAY_GOOD : REPLAY_FAILED;
    struct effect_reader reader = {.rest = effects};
    for (struct effect e; keys && result == REPLAY_GOOD && effect_decode(&reader, &e);)
        result = apply_to(ks, keys, &e);
    keyspace_sweep(ks, SIZE_MAX);
    return result;
}

/* For those keys, or all if NULL. On failure `found` says why. */
static enum replay replay_log(struct log *log, const struct tree *keys, struct log_finding *found)
{
    struct keyspace *ks = log->store->keyspace;
    struct log_reader reader;
    enum replay result = replay_effects(ks, keys, (struct slice){(char[]){EFFECT_FLUSH}, 1});
    log_reader_init(&reader, log->file.fd, log->file.size, log->paths.log, &log->env->work, found);
    while (result == REPLAY_GOOD && found->status == LOG_SOUND &&
           log_reader_next(&reader, found) == LOG_SOUND)
        if (found->frame.kind != FRAME_HISTORY)
            result = replay_effects(ks, keys, found->frame.payload);
    log_reader_fini(&reader);
    if (result == REPLAY_FAILED)
        fault_set(&found->fault, "out of memory");
    return result == REPLAY_GOOD && found->status != LOG_END ? REPLAY_FAILED : result;
}

bool log_roll_back(struct log *log, const struct slice *effects, struct fault *fault)
{
    struct tree *keys = effects ? keys_changed(&log->env->work, *effects) : NULL;
    struct log_finding found;
    enum replay result = replay_log(log, keys, &found);
    tree_free(keys);
    if (result == REPLAY_NEEDS_ALL_KEYS)
        result = replay_log(log, NULL, &found);
    return result == REPLAY_GOOD ||
           fault_set(fault, "%s, and the changes cannot be undone either: %s", log->failure.text,
                     found.fault.text);
}
