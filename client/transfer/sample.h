/* The first rows of a table, as one delimiter would divide them. */
#ifndef ORDIS_CLIENT_TRANSFER_SAMPLE_H
#define ORDIS_CLIENT_TRANSFER_SAMPLE_H

#include "client/transfer/rows.h"

enum { SAMPLE_ROWS = 100 };

struct sample {
    struct row rows[SAMPLE_ROWS + 1];
    size_t count;
    size_t usual, votes; /* the commonest number of fields above one, and how many rows have it */
    size_t divided;      /* the rows that have more than one */
    const char *fault;   /* why there is no rows[count], if that is not just the end */
};

void sample_init(struct sample *s, struct input *in, struct dialect dialect);
void sample_fini(struct sample *s);

static inline bool sample_is_even(const struct sample *s)
{
    return s->votes * 2 >= s->count;
}

/* Most rows are divided, but into no one number of fields: they leave out their last ones. */
static inline bool sample_is_ragged(const struct sample *s)
{
    return !sample_is_even(s) && s->divided * 2 >= s->count;
}

#endif
