/*
 * Reads keys from a running server, Ordis or Redis, as records. A value and its deadline are read
 * together. A large sorted set comes in parts, with every member that it has throughout.
 */
#ifndef ORDIS_CLIENT_TRANSFER_FETCH_H
#define ORDIS_CLIENT_TRANSFER_FETCH_H

#include "client/transfer/pipeline.h"
#include "client/transfer/record.h"

enum { FETCH_KEYS = 200, FETCH_TYPES = 16 };

struct fetcher {
    struct pipeline *pipeline;
    struct sink sink;
    bool relative_deadlines; /* before version 7, Redis tells only the time that is left */
    uint64_t vanished;       /* keys that went between being listed and being read */
    struct skipped {
        struct excerpt type, example;
        uint64_t count;
    } skipped[FETCH_TYPES];
};

void fetcher_init(struct fetcher *f, struct pipeline *pipeline, struct sink sink);
/* Says what was left out. */
void fetcher_report(const struct fetcher *f);
/* keys is an array of strings. Their records come in that order. */
void fetch(struct fetcher *f, const redisReply *keys);
/* Ends the program unless reply is a cursor and an array, as SCAN and ZSCAN give. */
void fetch_check_page(const struct pipeline *pipeline, const redisReply *reply);

#endif
