/*
 * Replacing the log. Compaction walks the keys into a draft, a slice a turn, while new changes go
 * to both files. However little time it gets, the walk writes as much as those changes do. The
 * draft is synced as it grows, so that little is left when it is renamed.
 */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "server/log/internal.h"
#include "server/stream/effects.h"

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
        if (log->job.fd == log->retired)
            errand_finish(&log->errand);
        close(log->retired);
    }
    log->retired = fd;
}

static bool begin(struct log *log, enum draft_phase phase)
{
    struct draft *d = &log->draft;
    struct heap *heap = &log->server->work;
    *d = (struct draft){phase, .slice.heap = heap, .began_at = log->server->clock.now,
                        .heals = true};
    walk_init(&d->walk, heap);
    log->report.compaction_wanted = false;
    return log_file_create(&d->file, log->paths.draft);
}

static void end(struct log *log, int fd)
{
    struct draft *d = &log->draft;
    d->phase = DRAFT_NONE;
    walk_fini(&d->walk);
    buffer_fini(&d->slice);
    log->report.compactions_ended++;
    if (fd >= 0)
        retire(log, fd);
}

/* Returns false. */
static bool abandon(struct log *log, const char *why)
{
    const struct fault before = log->compaction_failure;
    fault_set(&log->compaction_failure, "%s was given up: %s", log->paths.draft, why);
    if (strcmp(before.text, log->compaction_failure.text) != 0)
        say("%s", log->compaction_failure.text);
    unlink(log->paths.draft);
    /* A draft that fills the disk gets writes refused, so it must not do that every second. */
    log->failed_at = log->server->clock.now;
    if (log->patience < LONGEST_RETRY)
        log->patience = log->patience ? 2 * log->patience : RETRY;
    end(log, log->draft.file.fd);
    return false;
}

void draft_cancel(struct log *log, const char *why)
{
    errand_finish(&log->errand);
    if (log->draft.phase != DRAFT_NONE)
        abandon(log, why);
}

/* Acts on what log_file_seal returned, with its errno. */
static bool conclude(struct log *log, enum seal seal)
{
    struct server *server = log->server;
    struct draft *d = &log->draft;
    if (seal == SEAL_FAILED)
        return abandon(log, strerror(errno));
    if (seal == SEAL_NAME_UNSYNCED)
        log_fail(log, "sync the folder of", true);
    else if (d->heals)
        log_recover(log);

    const struct log_file old = log->file;
    log->file = d->file;
    log->synced = d->synced;
    log->patience = 0;
    log->compaction_failure.text[0] = '\0';
    if (seal == SEAL_NAME_UNSYNCED)
        log->compaction_failure = log->failure;
    log->report.compactions_done++;
    log->report.compaction_time = server_read_clock(server) - d->began_at;
    log->report.saved_at = clock_wall(&server->clock) / SECOND;
    log->changes_then = server->ks->changes;
    say("rewrote the log, from %" PRIu64 " bytes to %" PRIu64 ", in %.2f s", old.size,
        log->file.size, (double)log->report.compaction_time / SECOND);
    end(log, old.fd);
    return true;
}

/* ---- Errands ---- */

static void draft_was_synced(void *context)
{
    struct log *log = context;
    struct draft *d = &log->draft;
    if (d->phase == DRAFT_NONE || d->file.fd != log->job.fd)
        return;
    d->synced = log->job.size;
    if (log->job.error)
        abandon(log, strerror(log->job.error));
    else if (d->phase == DRAFT_COMPLETE && d->synced >= d->file.base)
        d->phase = DRAFT_SYNCED;
}

static void seal_job(void *context)
{
    struct log *log = context;
    log->job.seal = log_file_seal(log->job.fd, &log->paths);
    log->job.error = errno;
}

static void draft_was_sealed(void *context)
{
    struct log *log = context;
    errno = log->job.error;
    conclude(log, log->job.seal);
    server_review(log->server);
}

static void close_job(void *context)
{
    close(((const struct log *)context)->job.fd);
}

static void nothing(void *context)
{
    (void)context;
}

bool draft_start_errand(struct log *log)
{
    struct draft *d = &log->draft;
    if (log->retired >= 0) {
        log->job.fd = log->retired;
        log->retired = -1;
        errand_start(&log->errand, close_job, nothing);
    } else if (d->phase == DRAFT_SYNCED) {
        d->phase = DRAFT_SEALING;
        d->synced = d->file.size;
        log->job.fd = d->file.fd;
        errand_start(&log->errand, seal_job, draft_was_sealed);
    } else if (d->phase == DRAFT_COMPLETE ||
               (d->phase != DRAFT_NONE && d->file.size - d->synced >= SYNC_BYTES)) {
        log_start_sync(log, &d->file, draft_was_synced);
    }
    return errand_is_running(&log->errand);
}

/* ---- Compacting ---- */

uint64_t log_compact(struct log *log)
{
    log->report.compaction_wanted = true;
    return log->report.compactions_ended + 1 + (log->draft.phase != DRAFT_NONE);
}

void draft_tick(struct log *log)
{
    const struct settings *s = &log->server->settings;
    const uint64_t size = log->file.size, base = log->file.base;
    const bool bloated = s->compact_percentage > 0 && size >= (uint64_t)s->compact_min_size &&
                         (size - base) * 100 >= base * (uint64_t)s->compact_percentage;
    const int64_t rested = log->server->clock.now - log->failed_at;
    if (log->draft.phase == DRAFT_NONE &&
        (log->in_doubt ? rested >= RETRY : bloated && !log_failure(log) && rested >= log->patience))
        log_compact(log);
}

bool draft_follow(struct log *log, const struct frame *frame, bool sync)
{
    struct draft *d = &log->draft;
    if (d->phase < DRAFT_WALKING)
        return true;
    const uint64_t size = d->file.size;
    const bool sealing = d->phase == DRAFT_SEALING;
    d->owed += frame->payload.len;
    if (log_file_append(&d->file, frame) && !(sync && sealing && fdatasync(d->file.fd) != 0)) {
        d->synced = sync && sealing ? d->file.size : d->synced;
        return true;
    }
    const int cause = errno;
    if (sealing)
        log_file_cut(&d->file, size);
    else
        abandon(log, strerror(cause));
    errno = cause;
    return !sealing;
}

static bool write_slice(struct log *log)
{
    struct draft *d = &log->draft;
    buffer_truncate(&d->slice, 0);
    const enum walk_status status =
        walk_step(&d->walk, log->server->ks, SLICE_BYTES, effect_encode, &d->slice);
    if (status == WALK_NOMEM || d->slice.failed)
        return abandon(log, strerror(ENOMEM));
    const struct frame frame = frame_of(FRAME_SNAPSHOT, buffer_slice(&d->slice));
    if (!log_file_append(&d->file, &frame) || (status == WALK_DONE && !log_file_complete(&d->file)))
        return abandon(log, strerror(errno));
    d->owed -= min_size(d->owed, frame.payload.len);
    if (status == WALK_DONE)
        d->phase = DRAFT_COMPLETE;
    return status == WALK_MORE;
}

bool draft_walk(struct log *log, int64_t until)
{
    if (log->server->loading)
        return false;
    if (log->draft.phase == DRAFT_NONE && log->report.compaction_wanted &&
        !begin(log, DRAFT_WALKING))
        abandon(log, strerror(errno));
    if (log->draft.phase != DRAFT_WALKING)
        return false;
    while (write_slice(log) && (server_read_clock(log->server) < until || log->draft.owed > 0))
        continue;
    return log->draft.phase == DRAFT_WALKING;
}

/* ---- Taking a primary's copy ---- */

static bool copy_failed(struct log *log, struct fault *fault)
{
    if (log->draft.phase == DRAFT_COPYING)
        abandon(log, strerror(errno));
    return fault_set(fault, "%s", log->compaction_failure.text);
}

bool log_begin_copy(struct log *log, struct fault *fault)
{
    draft_cancel(log, "a full copy from the primary takes its place");
    return begin(log, DRAFT_COPYING) || copy_failed(log, fault);
}

bool log_add_to_copy(struct log *log, const struct frame *frame, struct fault *fault)
{
    struct draft *d = &log->draft;
    return (d->phase == DRAFT_COPYING && log_file_append(&d->file, frame)) ||
           copy_failed(log, fault);
}

/* On the loop, so that the log and the keyspace change over in one step. */
bool log_adopt_copy(struct log *log, struct fault *fault)
{
    struct draft *d = &log->draft;
    errand_finish(&log->errand);
    d->synced = d->file.size;
    return (d->phase == DRAFT_COPYING && log_file_complete(&d->file) &&
            conclude(log, log_file_seal(d->file.fd, &log->paths))) ||
           copy_failed(log, fault);
}

void log_drop_copy(struct log *log)
{
    if (log->draft.phase == DRAFT_COPYING)
        abandon(log, "the link to the primary ended");
}
