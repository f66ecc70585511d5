/* The numbered databases of a running server, Ordis or Redis. */
#ifndef ORDIS_CLIENT_TRANSFER_DATABASES_H
#define ORDIS_CLIENT_TRANSFER_DATABASES_H

#include "client/transfer/pipeline.h"

/* Database 0, and every other that has keys, in ascending order. */
struct databases {
    struct database {
        int number;
        uint64_t keys;
    } * at;
    size_t count;
};

/* Leaves the connection in the database that it was in. */
void databases_init(struct databases *d, struct pipeline *p);
void databases_fini(struct databases *d);

uint64_t databases_keys(const struct databases *d);
/* How many a server has, used or not. */
int databases_count(struct pipeline *p);

/* What an import is about to bring. */
struct arrival {
    const char *source; /* for messages */
    int highest;        /* of the databases in which it has keys */
    const char *how_to_pick_one;
};

/* Ends the program unless each of those databases can go into the target's of the same number. */
void databases_require(struct pipeline *target, struct arrival arrival);

#endif
