/* Lines that start with #. Without a flag, only those that could not be data are comments. */
#ifndef ORDIS_CLIENT_TRANSFER_COMMENTS_H
#define ORDIS_CLIENT_TRANSFER_COMMENTS_H

#include "client/transfer/sample.h"
#include "client/transfer/table_options.h"

/* Of the # lines that a table starts with, the last that no delimiter divides. 0 if none. */
uint64_t comments_plain_end(struct input *in, struct dialect dialect,
                            const struct table_options *o);
/*
 * The same for the # rows that follow those, but for one that names the columns. Ends the program
 * if they could as well be data.
 */
uint64_t comments_divided_end(const struct sample *s, bool follows_comments, const struct input *in,
                              const struct table_options *o);

static inline bool row_may_be_comment(const struct row *row, bool follows_comments)
{
    return row->mark == MARK_HASH_AND_SPACE || (row->mark && follows_comments);
}

#endif
