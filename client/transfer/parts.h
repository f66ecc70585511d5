/*
 * Reads one collection from a running server, a part at a time.
 *
 * A scan gives every member or field that is there throughout. A list can only be read by index,
 * and indexes shift as it changes, so one that takes several parts is watched meanwhile.
 */
#ifndef ORDIS_CLIENT_TRANSFER_PARTS_H
#define ORDIS_CLIENT_TRANSFER_PARTS_H

#include "client/transfer/pipeline.h"
#include "client/transfer/record.h"

enum { PART_ENTRIES = 1000, PART_BYTES = 1 << 20 };

struct parts {
    struct pipeline *pipeline;
    struct sink sink;
    struct record record; /* with no entries yet */
    size_t wanted;        /* the entries to ask for at once */
};

/* How many entries of that average size make a part. */
size_t parts_entries(size_t entry_bytes);
/* Queues the request for a collection's first part. */
void parts_queue_first(struct pipeline *p, enum record_type type, struct slice key, size_t wanted);
/* Gives the sink all of the collection, starting from the reply to that request. */
void parts_read(struct parts *p, const redisReply *first);
/* Ends the program unless reply is a cursor and an array, as every kind of scan gives. */
void parts_check_page(const struct pipeline *pipeline, const redisReply *reply);

#endif
