/* SLOWLOG: the latest commands of clients that took long. */
#ifndef ORDIS_SERVER_EXEC_SLOWLOG_H
#define ORDIS_SERVER_EXEC_SLOWLOG_H

#include <sys/queue.h>

#include "server/exec/call.h"

struct slow_entry {
    TAILQ_ENTRY(slow_entry) link;
    struct buffer reply; /* as SLOWLOG GET gives it, which is the same in RESP2 and RESP3 */
};

struct slowlog {
    TAILQ_HEAD(slow_entries, slow_entry) entries; /* newest first */
    size_t count;
    uint64_t next_id;
};

/* Without memory the entry is left out. */
void slowlog_add(const struct call *c, int64_t microseconds);
void slowlog_trim(struct slowlog *log, size_t count);

#endif
