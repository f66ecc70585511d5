/* What the user said of how rows are to be read, and what is to be made of them. */
#ifndef ORDIS_CLIENT_TRANSFER_TABLE_OPTIONS_H
#define ORDIS_CLIENT_TRANSFER_TABLE_OPTIONS_H

#include "client/transfer/rows.h"
#include "client/transfer/score.h"

/* Zero means "find out". */
struct table_options {
    struct dialect dialect;
    enum { HEADER_UNKNOWN, HEADER_YES, HEADER_NO } header;
    const char *key_column, *value_column; /* a name, a number from 1, or a template */
    const char *zset;                      /* then the columns are its members and scores */
    enum decimal_mark decimal;
    bool keys_only, hash, unguard;
};

static inline bool takes_value_column(const struct table_options *o)
{
    return !o->keys_only && !o->hash;
}

#endif
