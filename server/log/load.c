/* From the log back to memory: all of it at start-up, and a few keys after a failed commit. */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "server/codec/effects.h"
#include "server/log/internal.h"
#include "server/system/files.h"

bool log_is_loading(const struct log *log)
{
    return log->loading;
}

static bool refuse(const struct log *log, const struct log_finding *found, struct fault *fault)
{
    if (found->status == LOG_UNREADABLE)
        return fault_set(fault, "%s. Nothing was changed.", found->fault.text);
    return fault_set(fault,
                     "%s. Nothing was changed. To salvage the rest: ordis-server --dir %s --repair "
                     "NEW-FOLDER",
                     found->fault.text, log->env->settings.dir);
}

static bool finish_loading(struct log *log, const struct log_finding *found, struct fault *fault)
{
    struct env *env = log->env;
    log->file = log->reader.file;
    if (found->status == LOG_TORN) {
        notice("%s; cut a tail of %" PRIu64 " bytes", found->fault.text, found->length);
        if (!log_file_cut(&log->file, found->offset))
            return fault_set(fault, "cannot cut %s: %s", log->paths.log, strerror(errno));
    }
    /* What the last process wrote or renamed may be in memory only, and is about to be built on. */
    if (fdatasync(log->file.fd) != 0 || !file_sync_name(log->paths.log))
        return fault_set(fault, "cannot sync %s: %s", log->paths.log, strerror(errno));
    unlink(log->paths.rewrite);
    log_reader_fini(&log->reader);
    log->synced = log->file.size;
    log->changes_then = keyspace_counts(log->store->keyspace)->changes;
    keyspace_counts(log->store->keyspace)->deadlines_set = 0;
    log->loading = false;
    notice("loaded %zu keys from %s in %.2f s", keyspace_size(log->store->keyspace), log->paths.log,
           (double)(clock_read(&env->clock) - log->began_at) / SECOND);
    return true;
}

static void say_progress(struct log *log)
{
    const struct env *env = log->env;
    if (env->clock.now - log->progress_said_at < SECOND)
        return;
    log->progress_said_at = env->clock.now;
    notice("loading %s: %" PRIu64 "%%, %zu keys", log->paths.log,
           100 * log->reader.offset / log->file.size, keyspace_size(log->store->keyspace));
}

bool log_load(struct log *log, int64_t until, struct fault *fault)
{
    struct env *env = log->env;
    struct log_finding found;
    if (!log->began_at) {
        log->began_at = log->progress_said_at = env->clock.now;
        if (log_reader_init(&log->reader, log->file.fd, log->file.size, log->paths.log, &env->work,
                            &found) != LOG_SOUND)
            return refuse(log, &found, fault);
    }
    while (log_reader_next(&log->reader, &found) == LOG_SOUND) {
        if (!effects_apply(log->store->keyspace, found.frame.payload,
                           found.frame.kind == FRAME_SNAPSHOT))
            return fault_set(fault,
                             "%s, at offset %" PRIu64 ": out of memory. Nothing was changed.",
                             log->paths.log, found.offset);
        keyspace_sweep(log->store->keyspace, found.length);
        if (clock_read(&env->clock) >= until) {
            say_progress(log);
            return true;
        }
    }
    return found.status <= LOG_TORN ? finish_loading(log, &found, fault)
                                    : refuse(log, &found, fault);
}

/* ---- Rolling back ---- */

/* The keys that the effects change, or NULL if they cannot be listed. */
static struct tree *keys_changed(struct heap *heap, struct slice effects)
{
    struct tree *keys = tree_new_default(heap);
    for (struct effect e; keys && effect_decode(&effects, &e);) {
        if (e.kind == EFFECT_FLUSH || e.kind == EFFECT_DELETE_RANGE ||
            tree_put(keys, e.key, (struct tree_value){SLICE(""), 0}) == TREE_NOMEM) {
            tree_free(keys);
            return NULL;
        }
    }
    return keys;
}

/* Applies as much of an effect as concerns `keys`. */
static bool apply_to(struct keyspace *ks, const struct tree *keys, const struct effect *e)
{
    struct tree_value unused;
    if (e->kind != EFFECT_FLUSH && e->kind != EFFECT_DELETE_RANGE)
        return !tree_get(keys, e->key, &unused) || keyspace_apply(ks, e);
    struct tree_cursor c;
    for (bool more = tree_seek(keys, e->key, &c);
         more && (e->kind == EFFECT_FLUSH || slice_compare(c.key, e->bytes) <= 0);
         more = tree_step(&c, TREE_FORWARD))
        keyspace_apply(ks, &(struct effect){.kind = EFFECT_DELETE, .key = c.key});
    return true;
}

static bool replay(struct keyspace *ks, const struct tree *keys, struct slice effects)
{
    bool applied = keys || effects_apply(ks, effects, false);
    for (struct effect e; keys && applied && effect_decode(&effects, &e);)
        applied = apply_to(ks, keys, &e);
    keyspace_sweep(ks, SIZE_MAX);
    return applied;
}

bool log_roll_back(struct log *log, const struct slice *effects, struct fault *fault)
{
    struct env *env = log->env;
    struct tree *keys = effects ? keys_changed(&env->work, *effects) : NULL;
    struct log_reader reader;
    struct log_finding found;
    bool enough = replay(log->store->keyspace, keys, (struct slice){(char[]){EFFECT_FLUSH}, 1});
    log_reader_init(&reader, log->file.fd, log->file.size, log->paths.log, &env->work, &found);
    while (enough && found.status == LOG_SOUND && log_reader_next(&reader, &found) == LOG_SOUND)
        enough = replay(log->store->keyspace, keys, found.frame.payload);
    log_reader_fini(&reader);
    tree_free(keys);
    return found.status == LOG_END ||
           fault_set(fault, "%s, and the changes cannot be undone either: %s", log->failure.text,
                     enough ? found.fault.text : "out of memory");
}
