/* Works out from a table's first rows what divides its fields, and which rows and columns count. */
#ifndef ORDIS_CLIENT_TRANSFER_LAYOUT_H
#define ORDIS_CLIENT_TRANSFER_LAYOUT_H

#include "client/transfer/rows.h"
#include "client/transfer/score.h"

/* What the user said. Zero means "find out". */
struct table_options {
    struct dialect dialect;
    enum { HEADER_UNKNOWN, HEADER_YES, HEADER_NO } header;
    const char *key_column, *value_column; /* a name, or a number from 1 */
    const char *zset;                      /* then the columns are its members and scores */
    enum decimal_mark decimal;
    bool keys_only, unguard;
};

#define NO_COLUMN SIZE_MAX

struct layout {
    struct dialect dialect;
    uint64_t header_line; /* 0 for none; the data follow it */
    size_t width;
    size_t key, value; /* columns, from 0; value is NO_COLUMN with keys_only */
};

/* Says what it found. Ends the program, naming the flag to give, rather than guess. */
struct layout layout_detect(struct input *in, const struct table_options *options);

#endif
