/* What import and export move. Files and servers are sources and sinks of records. */
#ifndef ORDIS_CLIENT_TRANSFER_RECORD_H
#define ORDIS_CLIENT_TRANSFER_RECORD_H

#include "client/program.h"

struct member {
    struct slice name;
    double score;
};

/* A string, or part of a sorted set. All that it points to is borrowed. */
struct record {
    struct slice key;
    struct slice value;
    const struct member *members; /* NULL for a string */
    size_t member_count;
    bool continued;   /* the members join the set; otherwise they replace the key */
    int64_t deadline; /* Unix milliseconds; 0 for none */
    uint64_t line;    /* 0 if it is not from a file */
};

struct sink {
    void (*take)(void *context, const struct record *record);
    void *context;
};

/* Start zeroed. */
struct totals {
    uint64_t strings, sets, members, deadlines;
};

void totals_add(struct totals *t, const struct record *record);
/* Such as "3 strings and 1 sorted set of 20 members (2 deadlines)". */
struct excerpt totals_text(const struct totals *t);

#endif
