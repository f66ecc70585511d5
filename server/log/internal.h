/* What the log's own files share. */
#ifndef ORDIS_SERVER_LOG_INTERNAL_H
#define ORDIS_SERVER_LOG_INTERNAL_H

#include "server/keyspace/snapshot.h"
#include "server/log/log.h"
#include "server/log/reader.h"
#include "server/system/job.h"

/*
 * A rewrite makes the file that is to replace the log: by a compaction, or from a primary's copy.
 *
 *             asked for           last key            snapshot          the job
 *             or bloated          written             synced            is free
 *     NONE ----------> WALKING ----------> COMPLETE ----------> SYNCED ----------> SEALING
 *     | ^ ^               |                    |                   |                  |
 *     | | '---------------'--------------------'-------------------'------------------'
 *     v |                   it failed or was cancelled            or: synced again, and renamed
 *   COPYING
 *
 * From WALKING on, each new frame goes to both files, so either would do after a crash once it has
 * the name. A copy is sealed in one step on the loop, along with the change of keyspace.
 */
enum rewrite_phase {
    REWRITE_NONE,
    REWRITE_COPYING,  /* no compaction: a primary fills it */
    REWRITE_WALKING,  /* the keys are being written out */
    REWRITE_COMPLETE, /* it has its header, and the bulk has yet to be synced */
    REWRITE_SYNCED,   /* so the last sync will be short */
    REWRITE_SEALING,  /* either file may be the one that has the name */
};

struct rewrite {
    enum rewrite_phase phase;
    struct log_file file;
    uint64_t synced; /* how much of the file is on disk */
    struct walk walk;
    struct buffer slice; /* of the walk, on its way to the file */
    size_t owed; /* bytes of changes that the walk has yet to match with as many of its own */
    int64_t began_at;
    bool heals; /* no sync has failed since it began */
};

/* An open log is loading, and then working or failing. In either, a rewrite may be under way. */
struct log {
    struct env *env;
    struct store *store; /* what it loads into, and compacts from */
    struct log_paths paths;
    int lock;    /* the folder, held with flock */
    int retired; /* a file to close, which can be slow once it has no name; or -1 */

    bool is_new, loading;
    bool has_history, history_unwritten;
    bool in_doubt;     /* a sync failed, so only writing everything anew can be trusted */
    bool had_last_job; /* the log, rather than the rewrite */

    /* The file that has the name ordis.log. */
    struct log_file file;
    uint64_t synced;   /* how much of it is on disk */
    int64_t synced_at; /* when the last background sync began */
    uint64_t reserved; /* the size up to which it has blocks */
    struct history history;
    uint64_t offset; /* in that, of the file's end */

    /* Loading. */
    struct log_reader reader;
    int64_t began_at, reported_at;
    log_tail_sink *tail_sink;
    void *tail_context;
    uint64_t torn; /* bytes beyond file.size that have yet to be set aside */

    /* Failing. */
    struct fault failure; /* if it has a text */
    size_t room_needed;   /* by the last frame */
    int64_t retry_at;     /* when to test for that room */
    uint64_t ration_end;  /* the size up to which expiry may take the file, or 0 for any */
    int64_t ration_at;    /* when to test for more */

    /* Rewriting. */
    struct rewrite rewrite;
    struct log_report report; /* its counts of compactions, and its times */
    struct fault compaction_failure;
    int64_t failed_at, patience; /* compaction does not start by itself for that long after */
    uint64_t changes_then;       /* the keyspace's count, when the file was loaded or rewritten */

    /* One background job does every sync, rename and close in turn. */
    struct job job;
    struct {
        int fd;
        uint64_t size; /* when the job began */
        int error;
        enum seal seal;
    } job_file;
};

/* Writes are refused from now on. `doing` is such as "write to"; errno has the cause. */
void log_fail(struct log *log, const char *doing, bool in_doubt);
void log_recover(struct log *log);
/* Starts syncing a file, off the loop. `done` finds the result in log->job_file. */
void log_start_sync(struct log *log, const struct log_file *file, job_step *done);

/* ---- room.c ---- */

/* Takes the file back to that size. */
bool log_cut(struct log *log, uint64_t size);
/* Keeps room ahead of the file's end, or else has writes refused. */
bool log_reserve(struct log *log);
/* Whether a write like the one that failed would succeed, and leave room to reserve. */
bool log_has_room(struct log *log);
/*
 * Deleting the keys that expired during a failure could fill the disk again before any write is
 * taken. So after one they get a little room, and then more only while some is left over.
 */
void log_begin_rationing(struct log *log);
void log_ration(struct log *log);
/* Moves a torn tail to a file of its own, or else has writes refused. */
bool log_set_tail_aside(struct log *log);

/* ---- rewrite.c ---- */

/* Adds a frame that the log has got. False, with errno, if the log must not keep it either. */
bool rewrite_follow(struct log *log, const struct frame *frame, bool sync);
void rewrite_tick(struct log *log);
/* Gives the job, which is idle, whatever the rewrite needs of it. False if that is nothing. */
bool rewrite_start_job(struct log *log);
bool rewrite_walk(struct log *log, int64_t until);
/* Removes the rewrite, unless it is too late for that. */
void rewrite_cancel(struct log *log, const char *why);

#endif
