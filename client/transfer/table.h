/* CSV and TSV rows as records. */
#ifndef ORDIS_CLIENT_TRANSFER_TABLE_H
#define ORDIS_CLIENT_TRANSFER_TABLE_H

#include "client/transfer/layout.h"
#include "client/transfer/reading.h"

/* A cell worth telling the user about: the first of its kind. */
struct witness {
    uint64_t line; /* 0 if there was none */
    struct excerpt cell;
};

struct table {
    const struct table_options *options;
    struct layout layout;
    enum decimal_mark decimal;
    /* Scores that only a decimal point explains, only a comma, or either, with two meanings. */
    struct witness point, comma, either_point, either_comma;
    struct witness rounded, guarded, lookalike, total;
};

void table_init(struct table *t, struct input *in, const struct table_options *options);
/* The first pass settles the decimal mark, so the scores that it gives are provisional. */
void table_read(struct table *t, struct reading *r);

#endif
