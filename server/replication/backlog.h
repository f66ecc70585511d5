/* The latest effects, which all replicas read from, each at its own offset. */
#ifndef ORDIS_SERVER_REPLICATION_BACKLOG_H
#define ORDIS_SERVER_REPLICATION_BACKLOG_H

#include "base/buffer.h"

/* An offset counts bytes of encoded effects. */
struct backlog {
    bool active;            /* from the first replica, or follower of changes, on */
    uint64_t start, end;    /* the offsets that it holds */
    struct buffer segments; /* pointers to them, the oldest first */
};

void backlog_init(struct backlog *b, struct heap *heap);
/* Forgets everything, to go on from that offset. */
void backlog_reset(struct backlog *b, uint64_t offset);
/* Takes whole transactions. Without memory it forgets everything up to their end. */
void backlog_append(struct backlog *b, struct slice effects);
/* Forgets the oldest, as far as leaves everything from `offset` on. */
void backlog_trim(struct backlog *b, uint64_t offset);
/* Whole transactions from an offset in [start, end). They last until the next change to b. */
struct slice backlog_read(const struct backlog *b, uint64_t offset);
/* All that was appended together with the byte at that offset; *before of it comes earlier. */
struct slice backlog_read_one(const struct backlog *b, uint64_t offset, size_t *before);

#endif
