/*
 * Text made of a row's cells, such as price:{cents:012}:{sku}. A column stands in braces, by name
 * or number. After a colon comes the width to pad a number to, as in 012, or with decimals 08.2.
 */
#ifndef ORDIS_CLIENT_TRANSFER_TEMPLATE_H
#define ORDIS_CLIENT_TRANSFER_TEMPLATE_H

#include "base/buffer.h"
#include "client/transfer/score.h"

#define NO_COLUMN SIZE_MAX

struct template
{
    struct part {
        struct slice text; /* as it is, if there is no name */
        char *name;
        size_t column;          /* for the owner to fill in */
        size_t width, decimals; /* a width of 0 takes the cell as it is */
    } * parts;
    size_t count;
};

/* The text must last. Returns what is wrong with it, or NULL; fini is due either way. */
const char *template_init(struct template *t, const char *text);
/* That column, and nothing else. */
void template_init_column(struct template *t, struct slice name, size_t column);
void template_fini(struct template *t);

static inline bool template_is_column(const struct template *t)
{
    return t->count == 1 && t->parts->name && t->parts->width == 0;
}

/* Appends a cell as a part that has a width wants it. Returns why it cannot, or NULL. */
const char *part_pad(const struct part *p, struct slice cell, enum decimal_mark mark,
                     struct buffer *to);

#endif
