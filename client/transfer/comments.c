#include "client/transfer/comments.h"

#include "client/program.h"
#include "client/transfer/columns.h"

static bool could_be_row(struct slice line, char delimiter, const struct table_options *o)
{
    if (o->keys_only && row_mark_of(line) == MARK_HASH)
        return true;
    const char given[] = {delimiter, '\0'};
    for (const char *d = delimiter ? given : ",;\t|"; *d; d++)
        if (memchr(line.ptr, *d, line.len))
            return true;
    return false;
}

static bool leaves_quote_open(struct slice line)
{
    bool is_open = false;
    for (size_t i = 0; i < line.len; i++)
        is_open ^= line.ptr[i] == '"' && (is_open || (i > 0 && strchr(",;\t|\"", line.ptr[i - 1])));
    return is_open;
}

uint64_t comments_plain_end(struct input *in, struct dialect dialect, const struct table_options *o)
{
    uint64_t end = 0;
    input_rewind(in);
    for (struct line line; input_line(in, &line);) {
        if (in->line <= dialect.skip || line.text.len == 0)
            continue;
        if (!row_mark_of(line.text) || leaves_quote_open(line.text))
            return end;
        if (!could_be_row(line.text, dialect.delimiter, o))
            end = in->line;
    }
    return 0; /* a table has some row that is no comment */
}

uint64_t comments_divided_end(const struct sample *s, bool follows_comments, const struct input *in,
                              const struct table_options *o)
{
    const struct row *next = s->rows;
    while (next < s->rows + s->count && row_may_be_comment(next, follows_comments))
        next++;
    if (next == s->rows || next == s->rows + s->count)
        return 0;
    const struct row *last = next - 1;
    if (o->header != HEADER_NO && columns_named_in(next, o))
        return last->line;
    if (!follows_comments && s->rows->count == next->count)
        return 0;
    if (o->header != HEADER_NO && last->count >= next->count &&
        (o->header == HEADER_YES || columns_named_in(last, o)))
        return last > s->rows ? last[-1].line : 0;

    for (const struct row *row = s->rows; row < next; row++) {
        if (row->count != next->count || (follows_comments && row->mark == MARK_HASH_AND_SPACE))
            continue;
        if (!follows_comments)
            return row > s->rows ? row[-1].line : 0;
        input_die(in, row->line,
                  "the row that starts %s may be a comment, the header or data; "
                  "give --comments, --header or --no-comments",
                  excerpt(row_field(row, 0)).text);
    }
    return last->line;
}
