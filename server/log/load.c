/* From the log back to memory, at start-up. */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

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
    const size_t used = dataset_databases_used(log->store->dataset);
    if (used > (size_t)env->settings.databases)
        return fault_set(fault,
                         "%s has keys in database %zu; start with --databases %zu or more. Nothing "
                         "was changed.",
                         log->paths.log, used - 1, used);
    log->file = log->reader.file;
    if (found->status == LOG_TORN) {
        warning("%s; cut a tail of %" PRIu64 " bytes", found->fault.text, found->length);
        log->file.size = found->offset;
        log->torn = found->length;
        log_set_tail_aside(log);
    }
    log->has_history = log->reader.has_history;
    log->history = log->reader.history;
    log->offset = log->reader.history_offset;
    /* What the last process wrote or renamed may be in memory only, and is about to be built on. */
    if (fdatasync(log->file.fd) != 0 || !file_sync_name(log->paths.log))
        return fault_set(fault, "cannot sync %s: %s", log->paths.log, strerror(errno));
    unlink(log->paths.rewrite);
    log_reader_fini(&log->reader);
    log->synced = log->file.size;
    log->changes_then = log->store->dataset->counts.changes;
    log->store->dataset->counts.deadlines_set = 0;
    log->loading = false;
    notice("loaded %zu keys from %s in %.2f s", dataset_size(log->store->dataset), log->paths.log,
           (double)(clock_read(&env->clock) - log->began_at) / SECOND);
    return true;
}

static void report_progress(struct log *log)
{
    const struct env *env = log->env;
    if (env->clock.now - log->reported_at < SECOND)
        return;
    log->reported_at = env->clock.now;
    notice("loading %s: %" PRIu64 "%%, %zu keys", log->paths.log,
           100 * log->reader.offset / log->file.size, dataset_size(log->store->dataset));
}

void log_pass_tail(struct log *log, log_tail_sink *sink, void *context)
{
    log->tail_sink = sink;
    log->tail_context = context;
}

static void pass_on(const struct log *log, const struct frame *frame)
{
    const struct log_reader *r = &log->reader;
    const bool in_tail = r->file.size - r->offset <= (uint64_t)log->env->settings.backlog_size;
    if (log->tail_sink && in_tail && r->has_history && frame->kind == FRAME_CHANGES)
        log->tail_sink(log->tail_context, r->history_offset - frame->payload.len, frame->payload);
}

bool log_load(struct log *log, int64_t until, struct fault *fault)
{
    struct env *env = log->env;
    struct log_finding found;
    if (!log->began_at) {
        log->began_at = log->reported_at = env->clock.now;
        if (log_reader_init(&log->reader, log->file.fd, log->file.size, log->paths.log, &env->work,
                            &found) != LOG_SOUND)
            return refuse(log, &found, fault);
    }
    while (log_reader_next(&log->reader, &found) == LOG_SOUND) {
        if (found.frame.kind == FRAME_HISTORY)
            continue;
        if (!effects_apply(log->store->dataset, found.frame.payload,
                           found.frame.kind == FRAME_SNAPSHOT))
            return fault_set(fault,
                             "%s, at offset %" PRIu64 ": out of memory. Nothing was changed.",
                             log->paths.log, found.offset);
        dataset_sweep(log->store->dataset, found.length);
        pass_on(log, &found.frame);
        if (clock_read(&env->clock) >= until) {
            report_progress(log);
            return true;
        }
    }
    return found.status <= LOG_TORN ? finish_loading(log, &found, fault)
                                    : refuse(log, &found, fault);
}
