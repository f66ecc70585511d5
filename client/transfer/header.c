#include "client/transfer/header.h"

#include <inttypes.h>
#include <stdio.h>

#include "client/program.h"
#include "client/transfer/columns.h"
#include "client/transfer/likeness.h"

enum { HEADER_WITHIN = 20, TITLE_ROWS = 4 };

/* The first that is most like a header: a row of group names may stand above the real one. */
const struct row *header_by_names(const struct sample *s, const struct table_options *o)
{
    const struct row *const end = s->rows + min_size(s->count, HEADER_WITHIN), *best = NULL;
    for (const struct row *row = s->rows; row < end && o->header != HEADER_NO; row++)
        if (columns_named_in(row, o) && (!best || (!columns_picked_by_name(o) &&
                                                   columns_familiar(row) > columns_familiar(best))))
            best = row;
    return best;
}

static size_t filled(const struct row *row)
{
    size_t n = 0;
    for (size_t i = 0; i < row->count; i++)
        n += row_field(row, i).len > 0;
    return n;
}

static bool is_as_wide(const struct row *row, const struct row *header)
{
    return filled(row) > 1 && row->count >= row_width(header);
}

static bool repeats_a_name(const struct row *header)
{
    for (size_t i = 0; i < header->count; i++) {
        char name[64];
        snprintf(name, sizeof name, "%.*s", (int)column_name(header, i).len,
                 column_name(header, i).ptr);
        for (size_t j = 0; name[0] && j < i; j++)
            if (slice_is(column_name(header, j), name))
                return true;
    }
    return false;
}

/*
 * Above a gap may stand a few details, such as "Author,Ann". Or the table may have begun there, and
 * its next row happens to have words that columns are called.
 */
static bool is_data_above_gap(const struct sample *s, const struct row *gap,
                              const struct row *header)
{
    size_t wide = 0, alike = 0;
    for (const struct row *row = s->rows; row < gap; row++) {
        wide += is_as_wide(row, header);
        alike += is_as_wide(row, header) && row_is_like(s, row, header + 1);
    }
    if (wide == 0)
        return false;
    const size_t below = (size_t)(s->rows + s->count - header) - 1;
    const bool are_many = wide > TITLE_ROWS || wide >= max_size(below, 2);
    if (row_is_unlike_those_below(s, header) || columns_name_both_roles(header))
        return are_many && alike == wide;
    return are_many || repeats_a_name(header);
}

/* Whether the rows above this one are set apart from it, or too narrow to be data. */
static bool only_titles_above(const struct sample *s, const struct row *header, bool is_certain)
{
    for (const struct row *row = header; row > s->rows; row--) {
        if (row->after_gap)
            return is_certain || !is_data_above_gap(s, row, header);
        if (is_as_wide(row - 1, header))
            return false;
    }
    return true;
}

/* Whether rows further down, among the full ones, leave out as many fields. */
static bool is_one_of_short_rows(const struct sample *s, const struct row *row)
{
    size_t others = 0;
    bool has_met_full = false;
    for (const struct row *below = row + 1; below < s->rows + s->count; below++) {
        has_met_full |= below->count >= s->usual;
        others += has_met_full && below->count == row->count;
    }
    return row->count > 1 && (others > 1 || sample_is_ragged(s));
}

static const struct row *first_full_row(const struct sample *s)
{
    for (const struct row *row = s->rows; row < s->rows + s->count; row++)
        if ((row->count >= s->usual || is_one_of_short_rows(s, row)) &&
            filled(row) >= min_size(s->usual, 2))
            return row;
    return s->rows;
}

const struct row *header_find(const struct sample *s, const struct input *in,
                              const struct table_options *o)
{
    const struct row *names = header_by_names(s, o), *first = first_full_row(s);
    const bool is_certain = o->header == HEADER_YES || columns_picked_by_name(o);
    if (o->header == HEADER_NO)
        return NULL;
    if (names && only_titles_above(s, names, is_certain))
        return names;
    if (names && (o->header == HEADER_UNKNOWN || columns_picked_by_name(o)))
        input_die(in, names->line,
                  "this looks like the header, but the rows above it look like data; "
                  "give --skip %" PRIu64 " or --no-header",
                  names->line - 1);
    if (is_certain)
        return first;

    const bool titled = first > s->rows && (first->after_gap || s->rows[0].count < first->count);
    if (titled || (s->usual > 1 && columns_familiar(first) > 0) ||
        row_is_unlike_those_below(s, first))
        input_die(in, first->line, "the row that starts %s may be a header%s; give %s",
                  excerpt(row_field(first, 0)).text, titled ? " below a title" : "",
                  titled ? "--header, or --no-header and --skip" : "--header or --no-header");
    return NULL;
}

void header_warn_of_doubt(const struct sample *s, const struct input *in)
{
    enum { MOST_QUOTED = 4 };
    const struct row *first = s->rows;
    if (row_is_like(s, first, first + 1))
        return;
    struct buffer cells = new_buffer();
    for (size_t i = 0; i < min_size(row_width(first), MOST_QUOTED); i++)
        buffer_printf(&cells, "%s%s", i ? ", " : "", excerpt(row_field(first, i)).text);
    input_say(in, first->line,
              "taking %s%s as data; if that is a header give --header, and if not, --no-header",
              contents(&cells).ptr, row_width(first) > MOST_QUOTED ? ", ..." : "");
    buffer_fini(&cells);
}
