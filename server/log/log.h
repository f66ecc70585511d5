/* The log in --dir: loading it, appending to it, syncing it and compacting it. */
#ifndef ORDIS_SERVER_LOG_LOG_H
#define ORDIS_SERVER_LOG_LOG_H

#include "base/buffer.h"
#include "server/codec/frame.h"
#include "server/codec/history.h"
#include "server/env/env.h"
#include "server/keyspace/store.h"

struct log;

/* Locks the folder, and makes an empty log there if it has none. Loading comes next. */
struct log *log_open(struct env *env, struct store *store, struct fault *fault);
/* For a clean stop. False if something that was acknowledged may not be on disk. */
bool log_finish(struct log *log, struct fault *fault);
void log_free(struct log *log);

/* Whether log_open made it, and no primary's copy has replaced it since. */
bool log_is_new(const struct log *log);

bool log_is_loading(const struct log *log);
/* Loads until about that time. A log that fails to load is left as it was. */
bool log_load(struct log *log, int64_t until, struct fault *fault);

/* ---- The history, which a log keeps once the server has had a replica or a primary ---- */

/* Takes changes that were loaded, and the offset in their history where they start. */
typedef void log_tail_sink(void *context, uint64_t offset, struct slice effects);

/* Loading is to pass on the changes in about the last repl-backlog-size bytes of the file. */
void log_pass_tail(struct log *log, log_tail_sink *sink, void *context);
/* False if it keeps none. */
bool log_history(const struct log *log, struct history *h, uint64_t *offset);
/* For what has been appended so far. It is written before anything more is. */
void log_set_history(struct log *log, const struct history *h, uint64_t offset);

/* ---- Changes ---- */

/* Appends effects as one frame, and syncs if the policy is `always`. */
bool log_append(struct log *log, const struct buffer *effects);
/* NULL, or why nothing can be appended just now. The log keeps trying to recover. */
const char *log_failure(const struct log *log);
/* Whether expired keys are to stay hidden, rather than be deleted. */
bool log_is_short_of_room(const struct log *log);
/* Sets the keys that these effects changed, or all if NULL, back to what the log says of them. */
bool log_roll_back(struct log *log, const struct slice *effects, struct fault *fault);

void log_tick(struct log *log);
/* Compacts until about that time. True if it would go on at once. */
bool log_work(struct log *log, int64_t until);

struct log_report {
    uint64_t size, base, loaded;
    bool compacting, compaction_wanted;
    uint64_t compactions_ended, compactions_done; /* those done have not failed */
    const char *compaction_failure;               /* of the last to end, or NULL */
    int64_t saved_at;                             /* Unix seconds */
    int64_t compaction_time;                      /* of the last one done, or -1 */
    uint64_t changes_since;
};

struct log_report log_report(const struct log *log);
/* Asks for a compaction that starts after now. Returns compactions_ended as of its end. */
uint64_t log_compact(struct log *log);

/* A replica's full copy goes to a new log, which takes the place of the old only when whole. */
bool log_begin_copy(struct log *log, struct fault *fault);
bool log_add_to_copy(struct log *log, const struct frame *frame, struct fault *fault);
bool log_adopt_copy(struct log *log, const struct history *h, uint64_t offset, struct fault *fault);
void log_drop_copy(struct log *log);

#endif
