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
        notice("%s; writes are refused until that is put right", log->failure.text);
    log->in_doubt |= in_doubt;
    log->rewrite.heals &= !in_doubt;
    log->retry_at = clock_read(&log->env->clock) + RETRY;
}

void log_recover(struct log *log)
{
    if (log_failure(log))
        notice("the log works again, and writes are accepted");
    log->failure.text[0] = '\0';
    log->in_doubt = false;
}

/* Whether a write like the one that failed would succeed. A crash leaves this as a torn tail. */
static bool has_room(struct log *log)
{
    enum { MOST = 4 << 20 };
    static const char zeros[64 * 1024];
    bool written = true;
    for (size_t at = 0; written && at <= min_size(log->room_needed, MOST); at += sizeof zeros)
        written = file_write_at(log->file.fd, log->file.size + at,
                                (struct slice){zeros, sizeof zeros}, SLICE(""));
    return log_file_cut(&log->file, log->file.size) && written;
}

void log_tick(struct log *log)
{
    const int64_t now = log->env->clock.now;
    if (log->loading || now < log->retry_at)
        return;
    if (log_failure(log) && !log->in_doubt) {
        log->retry_at = now + RETRY;
        if (has_room(log))
            log_recover(log);
    }
    rewrite_tick(log);
}

/* ---- Appending ---- */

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
    const uint64_t size = log->file.size;
    log->room_needed = frame.payload.len;

    if (!log_file_append(&log->file, &frame))
        log_fail(log, "write to", false);
    else if (sync && fdatasync(log->file.fd) != 0)
        log_fail(log, "sync", true);
    else if (!rewrite_follow(log, &frame, sync))
        log_fail(log, "write the successor of", true);
    else {
        log->synced = sync ? log->file.size : log->synced;
        return true;
    }
    /* If this fails too, the next frame overwrites what is left, and recovery cuts the rest. */
    log_file_cut(&log->file, size);
    return false;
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
    const struct env *env = log->env;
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

bool log_finish(struct log *log, struct fault *fault)
{
    rewrite_cancel(log, "the server is stopping");
    /* An empty frame, so that damage to the last real one cannot pass for a torn tail. */
    const struct frame mark = frame_of(FRAME_CHANGES, SLICE(""));
    if (!log->in_doubt && fdatasync(log->file.fd) != 0)
        log_fail(log, "sync", true);
    if (log->in_doubt)
        return fault_set(fault, "%s; the latest writes may be lost", log->failure.text);
    if (!log_file_append(&log->file, &mark) || fdatasync(log->file.fd) != 0)
        log_file_cut(&log->file, log->file.size);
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
    report.changes_since = keyspace_counts(log->store->keyspace)->changes - log->changes_then;
    return report;
}
