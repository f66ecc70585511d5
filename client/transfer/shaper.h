/* Makes a record of each row, be that a line of a table or the fields of an object. */
#ifndef ORDIS_CLIENT_TRANSFER_SHAPER_H
#define ORDIS_CLIENT_TRANSFER_SHAPER_H

#include "client/transfer/columns.h"
#include "client/transfer/reading.h"

struct shaper {
    const struct table_options *options;
    const struct columns *columns;
    char delimiter; /* 0 for objects, which no spreadsheet has had its way with */
    enum decimal_mark decimal;
    struct buffer key, value, entries; /* of the record in hand, where those are put together */
    /* Scores that only a decimal point explains, only a comma, or either, with two meanings. */
    struct witness point, comma, either_point, either_comma;
    struct witness rounded, guarded, lookalike, total;
    uint64_t empty_values;
};

void shaper_init(struct shaper *s, const struct columns *columns, char delimiter,
                 const struct table_options *options);
void shaper_fini(struct shaper *s);
/* Accepts or rejects a row, which has all the columns. Its names are needed for a hash. */
void shaper_take(struct shaper *s, struct reading *r, const struct row *names,
                 const struct row *row);
/* After the first pass. That settles the decimal mark, so its scores were provisional. */
void shaper_conclude(struct shaper *s, const struct reading *r);

#endif
