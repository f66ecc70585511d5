/* Appending and syncing, and what happens when either fails. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/files.h"
#include "server/log/internal.h"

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
        say("%s; writes are refused until that is put right", log->failure.text);
    log->in_doubt |= in_doubt;
    log->draft.heals &= !in_doubt;
    log->retry_at = server_read_clock(log->server) + RETRY;
}

void log_recover(struct log *log)
{
    if (log_failure(log))
        say("the log works again, and writes are accepted");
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
    const int64_t now = log->server->clock.now;
    if (log->loading || now < log->retry_at)
        return;
    if (log_failure(log) && !log->in_doubt) {
        log->retry_at = now + RETRY;
        if (has_room(log))
            log_recover(log);
    }
    draft_tick(log);
}

/* ---- Appending ---- */

bool log_append(struct log *log, const struct buffer *effects)
{
    if (effects->failed) {
        errno = ENOMEM;
        log_fail(log, "gather the changes for", false);
        return false;
    }
    const bool sync = log->server->settings.fsync == FSYNC_ALWAYS;
    if (sync && log->had_last_errand)
        errand_finish(&log->errand); /* of two syncs at once, only one is told of a failure */
    if (sync && log->in_doubt)
        return false; /* the changes were under way when the doubt arose */
    const struct frame frame = frame_of(FRAME_CHANGES, buffer_slice(effects));
    const uint64_t size = log->file.size;
    log->room_needed = frame.payload.len;

    if (!log_file_append(&log->file, &frame))
        log_fail(log, "write to", false);
    else if (sync && fdatasync(log->file.fd) != 0)
        log_fail(log, "sync", true);
    else if (!draft_follow(log, &frame, sync))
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
    log->job.error = fdatasync(log->job.fd) == 0 ? 0 : errno;
}

void log_start_sync(struct log *log, const struct log_file *file, errand_step *done)
{
    log->job.fd = file->fd;
    log->job.size = file->size;
    errand_start(&log->errand, sync_job, done);
}

static void log_was_synced(void *context)
{
    struct log *log = context;
    log->synced = log->job.size;
    if ((errno = log->job.error))
        log_fail(log, "sync", true);
    server_review(log->server);
}

bool log_work(struct log *log, int64_t until)
{
    const struct server *server = log->server;
    const bool more = draft_walk(log, until);
    if (errand_is_running(&log->errand))
        return more;
    const bool due = server->settings.fsync != FSYNC_NO && log->file.size > log->synced &&
                     server->clock.now - log->synced_at >= SECOND;
    /* They take turns: on a disk that needs a second to sync, the log's is always due. */
    if ((!due || log->had_last_errand) && draft_start_errand(log)) {
        log->had_last_errand = false;
    } else if (due) {
        log->had_last_errand = true;
        log->synced_at = server->clock.now;
        log_start_sync(log, &log->file, log_was_synced);
    }
    return more;
}

/* ---- Opening and closing ---- */

static bool create_empty(struct log *log)
{
    return log_file_create(&log->file, log->paths.draft) && log_file_complete(&log->file) &&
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

struct log *log_open(struct server *server, struct fault *fault)
{
    struct log *log = heap_alloc(&server->work, sizeof *log);
    if (!log) {
        fault_set(fault, "out of memory");
        return NULL;
    }
    *log = (struct log){
        .server = server,
        .paths = log_paths_in(server->settings.dir),
        .lock = log_lock_folder(server->settings.dir, fault),
        .file.fd = -1,
        .loading = true,
        .reader.window.heap = &server->work,
        .report.compaction_time = -1,
        .retired = -1,
    };
    if (log->lock >= 0 && open_file(log, fault) &&
        (errand_init(&log->errand, server->events, log) ||
         fault_set(fault, "cannot set up the log's thread: %s", strerror(errno))))
        return log;
    log_free(log);
    return NULL;
}

bool log_finish(struct log *log, struct fault *fault)
{
    draft_cancel(log, "the server is stopping");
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
    draft_cancel(log, "the server is stopping");
    errand_fini(&log->errand);
    log_reader_fini(&log->reader);
    const int files[] = {log->file.fd, log->retired, log->lock};
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (files[i] >= 0)
            close(files[i]);
    heap_free(&log->server->work, log);
}

struct log_report log_report(const struct log *log)
{
    struct log_report report = log->report;
    report.size = log->file.size;
    report.base = log->file.base;
    report.loaded = log->reader.offset;
    report.compacting = log->draft.phase != DRAFT_NONE;
    report.compaction_failure =
        log->compaction_failure.text[0] ? log->compaction_failure.text : NULL;
    report.changes_since = log->server->ks->changes - log->changes_then;
    return report;
}
