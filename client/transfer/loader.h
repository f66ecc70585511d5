/* Writes records to a server, one batch on its way while the next is built. */
#ifndef ORDIS_CLIENT_TRANSFER_LOADER_H
#define ORDIS_CLIENT_TRANSFER_LOADER_H

#include "client/skim.h"
#include "client/transfer/pipeline.h"
#include "client/transfer/record.h"

struct loader {
    struct pipeline *pipeline;
    struct buffer lines; /* a uint64_t for each command that is not answered yet */
    struct buffer keys;  /* and the start of its key, where there are no lines */
    const char *unit;    /* what those count */
    size_t unsent;       /* how many of those are still queued */
    struct skimmer skimmer;
    struct totals totals;
    uint64_t expired; /* keys whose deadline had passed */
    const char *zset; /* if set, the size that is reported is this set's */
    uint64_t size_before, started_at;
};

/* The unit is NULL if records are not from a file. */
void loader_init(struct loader *l, struct pipeline *pipeline, const char *zset, const char *unit);
/*
 * A sink's `take`. A refusal ends the program, saying how far the import came. Records of
 * database 0 go to the one that the endpoint names; for any other, call databases_require first.
 */
void loader_take(void *loader, const struct record *record);
/* Waits until the server has taken everything, and gives the closing count. */
void loader_fini(struct loader *l);

#endif
