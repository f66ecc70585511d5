/* Tells a table's header from its titles and its data. */
#ifndef ORDIS_CLIENT_TRANSFER_HEADER_H
#define ORDIS_CLIENT_TRANSFER_HEADER_H

#include "client/transfer/sample.h"
#include "client/transfer/table_options.h"

/* The row whose words are most like a header's, wherever it stands. NULL if none is. */
const struct row *header_by_names(const struct sample *s, const struct table_options *o);
/* NULL if there is none. Ends the program, naming the flag to give, rather than guess. */
const struct row *header_find(const struct sample *s, const struct input *in,
                              const struct table_options *o);
/* For a table that is taken to have none: warns, unless its first row is plainly data. */
void header_warn_of_doubt(const struct sample *s, const struct input *in);

#endif
