/*
 * Replacing the log. Compaction walks the keys into a rewrite, a slice a turn, while new changes go
 * to both files. However little time it gets, the walk writes as much as those changes do. The
 * rewrite is synced as it grows, so that little is left when it is renamed.
 */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "server/log/internal.h"

enum {
    SLICE_BYTES = 128 * 1024,
    SYNC_BYTES = 16 << 20,
    RETRY = SECOND,
    LONGEST_RETRY = 64 * SECOND
};

/* ---- Beginning and ending ---- */

static void retire(struct log *log, int fd)
{
    if (log->retired >= 0) {
        if (log->job_file.fd == log->retired)
            job_finish(&log->job);
        close(log->retired);
    }
    log->retired = fd;
}

static bool begin(struct log *log, enum rewrite_phase phase)
{
    struct rewrite *r = &log->rewrite;
    struct heap *heap = &log->env->work;
    *r =
        (struct rewrite){phase, .slice.heap = heap, .began_at = log->env->clock.now, .heals = true};
    walk_init(&r->walk, heap);
    log->report.compaction_wanted = false;
    r->file.fd = -1;
    if (!log_set_tail_aside(log) || !log_file_create(&r->file, log->paths.rewrite))
        return false;
    return phase == REWRITE_COPYING || !log->has_history ||
           log_file_append_history(&r->file, &log->history, log->offset);
}

static void end(struct log *log, int fd)
{
    struct rewrite *r = &log->rewrite;
    r->phase = REWRITE_NONE;
    walk_fini(&r->walk);
    buffer_fini(&r->slice);
    log->report.compactions_ended++;
    if (fd >= 0)
        retire(log, fd);
}

/* Returns false. */
static bool abandon(struct log *log, const char *why)
{
    const struct fault before = log->compaction_failure;
    fault_set(&log->compaction_failure, "%s was given up: %s", log->paths.rewrite, why);
    if (strcmp(before.text, log->compaction_failure.text) != 0)
        warning("%s", log->compaction_failure.text);
    unlink(log->paths.rewrite);
    /* A rewrite that fills the disk gets writes refused, so it must not do that every second. */
    log->failed_at = log->env->clock.now;
    if (log->patience < LONGEST_RETRY)
        log->patience = log->patience ? 2 * log->patience : RETRY;
    end(log, log->rewrite.file.fd);
    return false;
}

void rewrite_cancel(struct log *log, const char *why)
{
    job_finish(&log->job);
    if (log->rewrite.phase != REWRITE_NONE)
        abandon(log, why);
}

/* Acts on what log_file_seal returned, with its errno. */
static bool conclude(struct log *log, enum seal seal)
{
    struct env *env = log->env;
    struct rewrite *r = &log->rewrite;
    if (seal == SEAL_FAILED)
        return abandon(log, strerror(errno));
    if (seal == SEAL_NAME_UNSYNCED)
        log_fail(log, "sync the folder of", true);
    else if (r->heals)
        log_recover(log);

    const struct log_file old = log->file;
    log->file = r->file;
    log->synced = r->synced;
    log->reserved = 0;
    if (log->ration_end > 0)
        log_begin_rationing(log);
    log->patience = 0;
    log->compaction_failure.text[0] = '\0';
    if (seal == SEAL_NAME_UNSYNCED)
        log->compaction_failure = log->failure;
    log->report.compactions_done++;
    log->report.compaction_time = clock_read(&env->clock) - r->began_at;
    log->report.saved_at = clock_wall(&env->clock) / SECOND;
    log->changes_then = log->store->dataset->counts.changes;
    notice("rewrote the log, from %" PRIu64 " bytes to %" PRIu64 ", in %.2f s", old.size,
           log->file.size, (double)log->report.compaction_time / SECOND);
    end(log, old.fd);
    return true;
}

/* ---- Background jobs ---- */

static void rewrite_was_synced(void *context)
{
    struct log *log = context;
    struct rewrite *r = &log->rewrite;
    if (r->phase == REWRITE_NONE || r->file.fd != log->job_file.fd)
        return;
    r->synced = log->job_file.size;
    if (log->job_file.error)
        abandon(log, strerror(log->job_file.error));
    else if (r->phase == REWRITE_COMPLETE && r->synced >= r->file.base)
        r->phase = REWRITE_SYNCED;
}

static void seal_job(void *context)
{
    struct log *log = context;
    log->job_file.seal = log_file_seal(log->job_file.fd, &log->paths);
    log->job_file.error = errno;
}

static void rewrite_was_sealed(void *context)
{
    struct log *log = context;
    errno = log->job_file.error;
    conclude(log, log->job_file.seal);
    env_update_status(log->env);
}

static void close_job(void *context)
{
    close(((const struct log *)context)->job_file.fd);
}

static void nothing(void *context)
{
    (void)context;
}

bool rewrite_start_job(struct log *log)
{
    struct rewrite *r = &log->rewrite;
    if (log->retired >= 0) {
        log->job_file.fd = log->retired;
        log->retired = -1;
        job_start(&log->job, close_job, nothing);
    } else if (r->phase == REWRITE_SYNCED) {
        r->phase = REWRITE_SEALING;
        r->synced = r->file.size;
        log->job_file.fd = r->file.fd;
        job_start(&log->job, seal_job, rewrite_was_sealed);
    } else if (r->phase == REWRITE_COMPLETE ||
               (r->phase != REWRITE_NONE && r->file.size - r->synced >= SYNC_BYTES)) {
        log_start_sync(log, &r->file, rewrite_was_synced);
    }
    return job_is_running(&log->job);
}

/* ---- Compacting ---- */

uint64_t log_compact(struct log *log)
{
    log->report.compaction_wanted = true;
    return log->report.compactions_ended + 1 + (log->rewrite.phase != REWRITE_NONE);
}

void rewrite_tick(struct log *log)
{
    const struct settings *s = &log->env->settings;
    const uint64_t size = log->file.size, base = log->file.base;
    const bool bloated = s->compact_percentage > 0 && size >= (uint64_t)s->compact_min_size &&
                         (size - base) * 100 >= base * (uint64_t)s->compact_percentage;
    const int64_t rested = log->env->clock.now - log->failed_at;
    if (log->rewrite.phase == REWRITE_NONE &&
        (log->in_doubt ? rested >= RETRY : bloated && !log_failure(log) && rested >= log->patience))
        log_compact(log);
}

bool rewrite_follow(struct log *log, const struct frame *frame, bool sync)
{
    struct rewrite *r = &log->rewrite;
    if (r->phase < REWRITE_WALKING)
        return true;
    const uint64_t size = r->file.size;
    const bool sealing = r->phase == REWRITE_SEALING;
    r->owed += frame->payload.len;
    if (r->phase == REWRITE_WALKING && frame->kind == FRAME_CHANGES)
        effects_tell_walk(&r->walk, frame->payload);
    if (log_file_append(&r->file, frame) && !(sync && sealing && fdatasync(r->file.fd) != 0)) {
        r->synced = sync && sealing ? r->file.size : r->synced;
        return true;
    }
    const int cause = errno;
    if (sealing)
        log_file_cut(&r->file, size);
    else
        abandon(log, strerror(cause));
    errno = cause;
    return !sealing;
}

static bool write_slice(struct log *log)
{
    struct rewrite *r = &log->rewrite;
    buffer_truncate(&r->slice, 0);
    const enum walk_status status =
        walk_step(&r->walk, log->store->dataset, SLICE_BYTES, effect_encode, &r->slice);
    if (status == WALK_NOMEM || r->slice.failed)
        return abandon(log, strerror(ENOMEM));
    const struct frame frame = frame_of(FRAME_SNAPSHOT, buffer_slice(&r->slice));
    if (!log_file_append(&r->file, &frame) || (status == WALK_DONE && !log_file_complete(&r->file)))
        return abandon(log, strerror(errno));
    r->owed -= min_size(r->owed, frame.payload.len);
    if (status == WALK_DONE)
        r->phase = REWRITE_COMPLETE;
    return status == WALK_MORE;
}

bool rewrite_walk(struct log *log, int64_t until)
{
    if (log->env->status.loading)
        return false;
    if (log->rewrite.phase == REWRITE_NONE && log->report.compaction_wanted &&
        !begin(log, REWRITE_WALKING))
        abandon(log, strerror(errno));
    if (log->rewrite.phase != REWRITE_WALKING)
        return false;
    while (write_slice(log) && (clock_read(&log->env->clock) < until || log->rewrite.owed > 0))
        continue;
    return log->rewrite.phase == REWRITE_WALKING;
}

/* ---- Taking a primary's copy ---- */

static bool copy_failed(struct log *log, struct fault *fault)
{
    if (log->rewrite.phase == REWRITE_COPYING)
        abandon(log, strerror(errno));
    return fault_set(fault, "%s", log->compaction_failure.text);
}

bool log_begin_copy(struct log *log, struct fault *fault)
{
    rewrite_cancel(log, "a full copy from the primary takes its place");
    return begin(log, REWRITE_COPYING) || copy_failed(log, fault);
}

bool log_add_to_copy(struct log *log, const struct frame *frame, struct fault *fault)
{
    struct rewrite *r = &log->rewrite;
    return (r->phase == REWRITE_COPYING && log_file_append(&r->file, frame)) ||
           copy_failed(log, fault);
}

/* On the loop, so that the log and the keyspace change over in one step. */
bool log_adopt_copy(struct log *log, const struct history *h, uint64_t offset, struct fault *fault)
{
    struct rewrite *r = &log->rewrite;
    job_finish(&log->job);
    if (r->phase != REWRITE_COPYING || !log_file_append_history(&r->file, h, offset))
        return copy_failed(log, fault);
    r->synced = r->file.size;
    if (!log_file_complete(&r->file) || !conclude(log, log_file_seal(r->file.fd, &log->paths)))
        return copy_failed(log, fault);
    log_set_history(log, h, offset);
    log->history_unwritten = log->is_new = false;
    return true;
}

void log_drop_copy(struct log *log)
{
    if (log->rewrite.phase == REWRITE_COPYING)
        abandon(log, "the link to the primary ended");
}
