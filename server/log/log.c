/* Appending and syncing, and what happens when either fails. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/log/internal.h"
#include "server/system/files.h"

enum { RETRY = SECOND / 2 };

/* ---- Failing and recovering ---- */

const char *log_failure(const struct log *log)
{
    return log->failure.text[0] ? log->failure.text : NULL;
}

void log_fail(struct log *log, const char *doing, bool in_doubt)
{
    const bool news = !log_failure(log);
    fault_set(&log->failure, "cannot %s %s: %s", doing, log->paths.log, strerror(errno));
    if (news)
        warning("%s; writes are refused until that is put right", log->failure.text);
    log->in_doubt |= in_doubt;
    log->rewrite.heals &= !in_doubt;
    log->retry_at = clock_read(&log->env->clock) + RETRY;
}

void log_recover(struct log *log)
{
    if (log_failure(log)) {
        warning("the log works again, and writes are accepted");
        log_begin_rationing(log);
    }
    log->failure.text[0] = '\0';
    log->in_doubt = false;
}

void log_tick(struct log *log)
{
    const int64_t now = log->env->clock.now;
    if (log->loading || now < log->retry_at)
        return;
    if (log_failure(log) && !log->in_doubt) {
        log->retry_at = now + RETRY;
        if (log_set_tail_aside(log) && log_has_room(log))
            log_recover(log);
    }
    rewrite_tick(log);
}

/* ---- Appending ---- */

/* An older release must be told that it cannot read the file before there is anything new in it. */
static bool upgrade(struct log *log)
{
    struct log_file upgraded = log->file;
    upgraded.version = FORMAT_LATEST;
    if (!log_file_write_header(&upgraded))
        log_fail(log, "write to", false);
    else if (fdatasync(log->file.fd) != 0)
        log_fail(log, "sync", true);
    else
        log->file = upgraded;
    if (log->file.version < FORMAT_LATEST)
        return false;
    warning("%s is now of format version %d, which older releases refuse", log->paths.log,
            FORMAT_LATEST);
    return true;
}

static bool append_frame(struct log *log, const struct frame *frame, bool sync)
{
    const uint64_t size = log->file.size;
    log->room_needed = frame->payload.len;
    if (log->file.version < FORMAT_LATEST && !upgrade(log))
        return false;

    if (!log_file_append(&log->file, frame))
        log_fail(log, "write to", false);
    else if (sync && fdatasync(log->file.fd) != 0)
        log_fail(log, "sync", true);
    else if (!rewrite_follow(log, frame, sync))
        log_fail(log, "write the successor of", true);
    else {
        log->synced = sync ? log->file.size : log->synced;
        return true;
    }
    /* If this fails too, the next frame overwrites what is left, and recovery cuts the rest. */
    log_cut(log, size);
    return false;
}

static bool write_history(struct log *log)
{
    if (!log->history_unwritten)
        return true;
    char payload[HISTORY_BYTES_MAX];
    const struct frame frame =
        frame_of(FRAME_HISTORY, history_encode(payload, &log->history, log->offset));
    log->history_unwritten = !append_frame(log, &frame, false);
    return !log->history_unwritten;
}

bool log_append(struct log *log, const struct buffer *effects)
{
    if (effects->failed) {
        errno = ENOMEM;
        log_fail(log, "gather the changes for", false);
        return false;
    }
    const bool sync = log->env->settings.fsync == FSYNC_ALWAYS;
    if (sync && log->had_last_job)
        job_finish(&log->job); /* of two syncs at once, only one is told of a failure */
    if (sync && log->in_doubt)
        return false; /* the changes were under way when the doubt arose */
    const struct frame frame = frame_of(FRAME_CHANGES, buffer_slice(effects));
    if (!write_history(log) || !append_frame(log, &frame, sync))
        return false;
    log->offset += frame.payload.len;
    return true;
}

/* ---- The history ---- */

bool log_history(const struct log *log, struct history *h, uint64_t *offset)
{
    if (log->has_history) {
        *h = log->history;
        *offset = log->offset;
    }
    return log->has_history;
}

void log_set_history(struct log *log, const struct history *h, uint64_t offset)
{
    log->history_unwritten |= !log->has_history || offset != log->offset ||
                              !history_id_equal(&h->id, &log->history.id) ||
                              !history_id_equal(&h->origin, &log->history.origin);
    log->has_history = true;
    log->history = *h;
    log->offset = offset;
}

/* ---- Syncing ---- */

static void sync_job(void *context)
{
    struct log *log = context;
    log->job_file.error = fdatasync(log->job_file.fd) == 0 ? 0 : errno;
}

void log_start_sync(struct log *log, const struct log_file *file, job_step *done)
{
    log->job_file.fd = file->fd;
    log->job_file.size = file->size;
    job_start(&log->job, sync_job, done);
}

static void log_was_synced(void *context)
{
    struct log *log = context;
    log->synced = log->job_file.size;
    if ((errno = log->job_file.error))
        log_fail(log, "sync", true);
    env_update_status(log->env);
}

bool log_work(struct log *log, int64_t until)
{
    struct env *env = log->env;
    if (!log_failure(log) && !(write_history(log) && log_reserve(log)))
        env_update_status(env);
    if (!log_failure(log) && log->ration_end > 0)
        log_ration(log);
    const bool more = rewrite_walk(log, until);
    if (job_is_running(&log->job))
        return more;
    const bool due = env->settings.fsync != FSYNC_NO && log->file.size > log->synced &&
                     env->clock.now - log->synced_at >= SECOND;
    /* They take turns: on a disk that needs a second to sync, the log's is always due. */
    if ((!due || log->had_last_job) && rewrite_start_job(log)) {
        log->had_last_job = false;
    } else if (due) {
        log->had_last_job = true;
        log->synced_at = env->clock.now;
        log_start_sync(log, &log->file, log_was_synced);
    }
    return more;
}

/* ---- Opening and closing ---- */

static bool create_empty(struct log *log)
{
    log->is_new = true;
    return log_file_create(&log->file, log->paths.rewrite) && log_file_complete(&log->file) &&
           log_file_seal(log->file.fd, &log->paths) == SEAL_DONE;
}

static bool open_file(struct log *log, struct fault *fault)
{
    struct stat file;
    log->file.fd = open(log->paths.log, O_RDWR | O_CLOEXEC);
    if ((log->file.fd < 0 && (errno != ENOENT || !create_empty(log))) ||
        fstat(log->file.fd, &file) != 0)
        return fault_set(fault, "cannot open %s: %s", log->paths.log, strerror(errno));
    log->file.size = (uint64_t)file.st_size;
    log->report.saved_at = file.st_mtime;
    return true;
}

struct log *log_open(struct env *env, struct store *store, struct fault *fault)
{
    struct log *log = heap_alloc(&env->work, sizeof *log);
    if (!log) {
        fault_set(fault, "out of memory");
        return NULL;
    }
    *log = (struct log){
        .env = env,
        .store = store,
        .paths = log_paths_in(env->settings.dir),
        .lock = log_lock_folder(env->settings.dir, fault),
        .file.fd = -1,
        .loading = true,
        .reader.window.heap = &env->work,
        .report.compaction_time = -1,
        .retired = -1,
    };
    if (log->lock >= 0 && open_file(log, fault) &&
        (job_init(&log->job, env->events, log) ||
         fault_set(fault, "cannot set up the log's thread: %s", strerror(errno))))
        return log;
    log_free(log);
    return NULL;
}

bool log_is_new(const struct log *log)
{
    return log->is_new;
}

bool log_finish(struct log *log, struct fault *fault)
{
    rewrite_cancel(log, "the server is stopping");
    if (log->reserved > 0)
        log_cut(log, log->file.size);
    if (!log->in_doubt && fdatasync(log->file.fd) != 0)
        log_fail(log, "sync", true);
    if (log->in_doubt)
        return fault_set(fault, "%s; the latest writes may be lost", log->failure.text);
    /* From now on, damage to the last writes cannot pass for a torn tail. */
    log->file.whole = log->file.size;
    if (!log_file_write_header(&log->file) || fdatasync(log->file.fd) != 0)
        warning("cannot note the clean stop in %s: %s", log->paths.log, strerror(errno));
    return true;
}

void log_free(struct log *log)
{
    if (!log)
        return;
    rewrite_cancel(log, "the server is stopping");
    job_fini(&log->job);
    log_reader_fini(&log->reader);
    const int files[] = {log->file.fd, log->retired, log->lock};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (files[i] >= 0)
            close(files[i]);
    heap_free(&log->env->work, log);
}

struct log_report log_report(const struct log *log)
{
    struct log_report report = log->report;
    report.size = log->file.size;
    report.base = log->file.base;
    report.loaded = log->reader.offset;
    report.compacting = log->rewrite.phase != REWRITE_NONE;
    report.compaction_failure =
        log->compaction_failure.text[0] ? log->compaction_failure.text : NULL;
    report.changes_since = log->store->dataset->counts.changes - log->changes_then;
    return report;
}
