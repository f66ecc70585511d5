/* What the log's own files share. */
#ifndef ORDIS_SERVER_LOG_INTERNAL_H
#define ORDIS_SERVER_LOG_INTERNAL_H

#include "server/errand.h"
#include "server/keyspace/replay.h"
#include "server/log/log.h"
#include "server/log/reader.h"
#include "server/server.h"

/* In every phase of a compaction, new frames go to both files. */
enum draft_phase {
    DRAFT_NONE,
    DRAFT_COPYING,  /* no compaction: a primary fills it */
    DRAFT_WALKING,  /* the keys are being written out */
    DRAFT_COMPLETE, /* the bulk has yet to be synced */
    DRAFT_SYNCED,
    DRAFT_SEALING, /* either file may be the one that has the name */
};

/* The file that is to replace the log. */
struct draft {
    enum draft_phase phase;
    struct log_file file;
    uint64_t synced;
    struct walk walk;
    struct buffer slice;
    size_t owed; /* bytes of changes that the walk has yet to match with as many of its own */
    int64_t began_at;
    bool heals; /* no sync has failed since it began */
};

struct log {
    struct server *server;
    struct log_paths paths;
    int lock;
    struct log_file file;
    uint64_t synced;
    int64_t synced_at;

    bool loading;
    struct log_reader reader;
    int64_t began_at, progress_said_at;

    struct fault failure; /* if it has a text */
    bool in_doubt;        /* a sync failed, so only writing everything anew can be trusted */
    size_t room_needed;
    int64_t retry_at;

    struct draft draft;
    struct log_report report; /* its counts of compactions, and its times */
    struct fault compaction_failure;
    int64_t failed_at, patience; /* compaction does not start by itself for that long after */
    uint64_t changes_then;
    int retired; /* a file to close, which can be slow once it has no name; or -1 */

    struct errand errand;
    bool had_last_errand; /* the log, rather than the draft */
    struct {
        int fd;
        uint64_t size;
        int error;
        enum seal seal;
    } job;
};

/* Writes are refused from now on. `doing` is such as "write to"; errno has the cause. */
void log_fail(struct log *log, const char *doing, bool in_doubt);
void log_recover(struct log *log);
/* Starts syncing a file, off the loop. `done` finds the result in log->job. */
void log_start_sync(struct log *log, const struct log_file *file, errand_step *done);

/* Adds a frame that the log has got. False, with errno, if the log must not keep it either. */
bool draft_follow(struct log *log, const struct frame *frame, bool sync);
void draft_tick(struct log *log);
/* Gives the errand, which is idle, whatever the draft needs of it. False if that is nothing. */
bool draft_start_errand(struct log *log);
bool draft_walk(struct log *log, int64_t until);
/* Removes the draft, unless it is too late for that. */
void draft_cancel(struct log *log, const char *why);

#endif
