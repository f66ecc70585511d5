/* Works out from a table's first rows what divides its fields, and which rows and columns count. */
#ifndef ORDIS_CLIENT_TRANSFER_LAYOUT_H
#define ORDIS_CLIENT_TRANSFER_LAYOUT_H

#include "client/transfer/columns.h"

struct layout {
    struct dialect dialect;
    bool has_comments;
    struct row header;    /* its line is 0 for none; the data follow it */
    size_t width, widest; /* of a full row, and of the longest that is not bad */
    struct columns columns;
};

/* Says what it found. Ends the program, naming the flag to give, rather than guess. */
void layout_init(struct layout *l, struct input *in, const struct table_options *options);
void layout_fini(struct layout *l);

#endif
