/* CSV and TSV rows as records. */
#ifndef ORDIS_CLIENT_TRANSFER_TABLE_H
#define ORDIS_CLIENT_TRANSFER_TABLE_H

#include "client/transfer/layout.h"
#include "client/transfer/shaper.h"

struct table {
    struct layout layout;
    struct shaper shaper;
    size_t needed; /* the fields that a row must have */
    struct witness short_row, comment, marked, ruler;
    uint64_t comments; /* among the rows */
};

void table_init(struct table *t, struct input *in, const struct table_options *options);
void table_fini(struct table *t);
void table_read(struct table *t, struct reading *r);

#endif
