/* What the cells of a header mean, and which columns are taken. */
#ifndef ORDIS_CLIENT_TRANSFER_COLUMNS_H
#define ORDIS_CLIENT_TRANSFER_COLUMNS_H

#include "client/transfer/table_options.h"
#include "client/transfer/template.h"

/* Without the spaces around it, or the # of a header that is written as a comment. */
struct slice column_name(const struct row *row, size_t i);
/* How many cells of the row are words that columns are often called. */
size_t columns_familiar(const struct row *row);
/* Whether the options pick a column by name, which takes a header. */
bool columns_picked_by_name(const struct table_options *o);
/* Whether the row has the names that the options pick, or else is plainly a header. */
bool columns_named_in(const struct row *row, const struct table_options *o);
/* Whether it has both a usual name for keys, and one for values. */
bool columns_name_both_roles(const struct row *row);

/* What there is to choose from. */
struct heading {
    const struct input *in;
    const struct row *names; /* NULL without a header */
    size_t width;
    bool is_of_objects; /* whose fields are in no order that means anything */
};

struct columns {
    struct template key, value; /* the second has no parts, unless takes_value_column */
};

/* Ends the program rather than guess. */
void columns_init(struct columns *c, const struct heading *h, const struct table_options *o);
void columns_fini(struct columns *c);
/* Whether what is in a column of that name seems to be a deadline, and is not imported. */
bool columns_drop_deadline(const struct columns *c, struct slice name,
                           const struct table_options *o);
#define DEADLINE_IS_DROPPED                                                                        \
    "is left out, so its deadlines are not set; --ttl gives all keys the same"
/* Appends, for example, ", keys in column 1". */
void columns_describe(const struct columns *c, const struct heading *h,
                      const struct table_options *o, struct buffer *to);

#endif
