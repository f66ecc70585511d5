/*
 * SCAN's cursors. A scan goes on from a key, which stays right whatever is added or deleted, but
 * clients need a number. So each number stands for a saved position, until it is evicted.
 */
#ifndef ORDIS_SERVER_EXEC_CURSORS_H
#define ORDIS_SERVER_EXEC_CURSORS_H

#include "server/keyspace/traversal.h"

/* What a cursor stands for. */
struct scan_state {
    uint64_t scope; /* says what is being scanned */
    size_t visited; /* entries, so far */
    size_t peak;    /* the most that there were at once */
    struct bookmark bookmark;
};

struct cursors {
    /* id -> scope and key. One that was used is kept for retries, but is evicted first. */
    struct tree *fresh, *used;
    /* id -> the rest of the state, until it is used. That is larger, and a scan can do without. */
    struct tree *progress;
    uint64_t last_id;
};

/* With a random seed, a cursor from another run is unknown rather than misread. */
bool cursors_init(struct cursors *all, struct heap *heap, uint64_t seed);
void cursors_fini(struct cursors *all);

/* Returns a number below 2^53, or 0 without memory. */
uint64_t cursors_save(struct cursors *all, const struct scan_state *state);
/* Fills a state that has only its scope. False if the cursor is unknown, or has another scope. */
bool cursors_recall(struct cursors *all, uint64_t number, struct scan_state *state);
/* Once the scan has gone on from a cursor. */
void cursors_pass(struct cursors *all, uint64_t number);

#endif
