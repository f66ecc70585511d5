/*
 * Reads keys from a running server, Ordis or Redis, as records. A value and its deadline are read
 * together. A large collection comes in parts.
 */
#ifndef ORDIS_CLIENT_TRANSFER_FETCH_H
#define ORDIS_CLIENT_TRANSFER_FETCH_H

#include "client/transfer/pipeline.h"
#include "client/transfer/record.h"

enum { FETCH_KEYS = 200, FETCH_TYPES = 16 };

struct fetcher {
    struct pipeline *pipeline;
    struct sink sink;
    int database;            /* the number that records get */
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

#endif
