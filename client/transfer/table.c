#include "client/transfer/table.h"

#include <inttypes.h>

#include "client/transfer/comments.h"

static size_t fields_for(const struct template *t)
{
    size_t n = 0;
    for (size_t i = 0; i < t->count; i++)
        if (t->parts[i].name)
            n = max_size(n, t->parts[i].column + 1);
    return n;
}

void table_init(struct table *t, struct input *in, const struct table_options *options)
{
    const struct layout *l = &t->layout;
    *t = (struct table){0};
    layout_init(&t->layout, in, options);
    shaper_init(&t->shaper, &l->columns, l->dialect.delimiter, options);
    /* A line that is not divided at all is more likely a footnote. */
    t->needed = max_size(min_size(l->width, 2),
                         max_size(fields_for(&l->columns.key), fields_for(&l->columns.value)));
}

void table_fini(struct table *t)
{
    shaper_fini(&t->shaper);
    layout_fini(&t->layout);
}

static bool is_comment(const struct table *t, const struct row *row)
{
    const struct layout *l = &t->layout;
    if (row->mark != MARK_HASH_AND_SPACE)
        return row->mark && l->has_comments && row->count < t->needed;
    return row->count < l->width || row_width(row) > l->width;
}

/* As SQL tools draw one under the header. */
static bool is_ruler(const struct row *row)
{
    const struct slice all = buffer_slice(&row->bytes);
    for (size_t i = 0; i < all.len; i++)
        if (all.ptr[i] != '-' && all.ptr[i] != '=' && all.ptr[i] != ':')
            return false;
    return all.len > 2 * row->count;
}

static void read_row(struct table *t, struct reading *r, const struct row *row)
{
    const struct layout *l = &t->layout;
    if (row->swallows_rows)
        input_die(r->in, row->line,
                  "a quote here closes only on line %" PRIu64
                  ", and each of those lines looks like "
                  "a row; give --no-quotes if they are, or --quotes if they are one field",
                  r->in->line);
    if (l->header.line && row->line == l->header.line + 1 && is_ruler(row)) {
        witness(&t->ruler, row->line, buffer_slice(&row->bytes));
    } else if (is_comment(t, row)) {
        witness(&t->comment, row->line, row_field(row, 0));
        t->comments++;
    } else if (row->count < t->needed || row_width(row) > l->widest) {
        reading_reject(r, row->line, "%s, where the table has %zu%s",
                       counted(row->count, "field").text, l->width,
                       row->count > l->width ? "; a field that holds the delimiter needs quotes"
                                             : "");
    } else {
        if (row->count < l->width)
            witness(&t->short_row, row->line, row_field(row, 0));
        if (row_may_be_comment(row, l->has_comments))
            witness(&t->marked, row->line, row_field(row, 0));
        shaper_take(&t->shaper, r, &l->header, row);
    }
}

static void conclude(struct table *t, const struct reading *r, const struct rows *rows)
{
    const struct input *in = rows->in;
    if (rows->trimmed_line)
        input_say(in, rows->trimmed_line,
                  "dropping spaces around unquoted fields; --keep-spaces keeps them");
    if (t->comments > 0)
        input_say(in, t->comment.line, "skipping %s among the rows, from %s; see --no-comments",
                  counted(t->comments, "comment").text, t->comment.cell.text);
    witness_remark(&t->ruler, in, "only underlines the header, and is skipped");
    witness_remark(&t->marked, in,
                   "is taken as data; --comments skips all lines that start with #");
    witness_remark(&t->short_row, in,
                   "starts a short row; such rows are taken to lack their last fields");
    shaper_conclude(&t->shaper, r);
}

void table_read(struct table *t, struct reading *r)
{
    struct rows rows;
    struct row row;
    rows_init(&rows, r->in, t->layout.dialect);
    row_init(&row);
    while (rows_next(&rows, &row))
        if (row.line > t->layout.header.line)
            read_row(t, r, &row);
    if (rows.fault)
        rows_die(r->in, row.line, rows.fault);
    if (r->first)
        conclude(t, r, &rows);
    row_fini(&row);
    rows_fini(&rows);
}
