/* One pass over a file. Import makes two: the first finds every fault, the second sends. */
#ifndef ORDIS_CLIENT_TRANSFER_READING_H
#define ORDIS_CLIENT_TRANSFER_READING_H

#include "client/transfer/input.h"
#include "client/transfer/progress.h"
#include "client/transfer/record.h"

struct reading {
    struct input *in;
    struct sink sink;
    struct progress progress;
    int only_database; /* its records pass as those of database 0, and no others; -1 for all */
    bool first;        /* only the first pass reports */
    uint64_t good_rows, bad_rows;
};

/* A cell worth telling the user about: the first of its kind. */
struct witness {
    uint64_t line; /* 0 if there was none */
    struct excerpt cell;
};

void witness(struct witness *w, uint64_t line, struct slice cell);
/* If there was one, quotes it before the text. */
void witness_remark(const struct witness *w, const struct input *in, const char *text);

/* Hands it to the sink, unless no Ordis could hold it. */
void reading_accept(struct reading *r, const struct record *record);
/* Counts a bad row, and names the first few. */
__attribute__((format(printf, 3, 4))) void reading_reject(struct reading *r, uint64_t line,
                                                          const char *format, ...);

#endif
