/* What the cells of a header mean. */
#ifndef ORDIS_CLIENT_TRANSFER_COLUMNS_H
#define ORDIS_CLIENT_TRANSFER_COLUMNS_H

#include "client/transfer/layout.h"

/* How many cells of the row are words that columns are often called. */
size_t columns_familiar(const struct row *row);
/* Whether the options pick a column by name, which takes a header. */
bool columns_picked_by_name(const struct table_options *o);
/* Whether the row has the names that the options pick, or else is plainly a header. */
bool columns_named_in(const struct row *row, const struct table_options *o);

/* Sets l->key and l->value, given l->width, or ends the program. header may be NULL. */
void columns_choose(struct layout *l, const struct input *in, const struct row *header,
                    const struct table_options *o);

#endif
