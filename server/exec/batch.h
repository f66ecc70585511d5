/*
 * A client's requests, run a batch at a time: parse several, walk their keys down the tree
 * together so that the cache misses overlap, then run them in order.
 */
#ifndef ORDIS_SERVER_EXEC_BATCH_H
#define ORDIS_SERVER_EXEC_BATCH_H

#include "protocol/parser.h"
#include "server/exec/command.h"
#include "server/keyspace/keyspace.h"

struct client;

struct request {
    struct command_entry *entry;
    const struct command *command; /* as in struct call */
    const struct slice *argv;
    size_t argc;
    size_t size; /* on the wire */
    struct tree_probe *hint;
    struct member_routes routes;
};

/* All clients use the executor's in turn. */
struct batch {
    struct request requests[TREE_BATCH];
    struct tree_probe probes[TREE_BATCH], entries[TREE_BATCH];
    size_t count;
    bool has_routes;     /* else those of the requests are not set */
    struct keyspace *ks; /* that the hints are for, even if a SELECT comes in between */
    struct resp_args args;
};

/* NULL without memory. */
struct batch *batch_new(struct heap *work);
void batch_free(struct batch *b);

/*
 * Runs requests from the start of input, until they run out, the client cannot go on, or it has
 * had its share of the turn. Returns how many bytes they took.
 */
size_t batch_run(struct client *client, struct slice input);

/* Sets each request's hint. Only the cache and the hints change, so nothing depends on it. */
void batch_prefetch(struct batch *b, struct keyspace *ks);

#endif
