#include "client/transfer/layout.h"

#include <ctype.h>
#include <inttypes.h>

#include "client/program.h"
#include "client/transfer/columns.h"

enum { SAMPLE_ROWS = 100, SAMPLE_BYTES = 1 << 20, HEADER_WITHIN = 20 };

/* The first rows, as one delimiter would divide them. */
struct sample {
    struct row rows[SAMPLE_ROWS + 1];
    size_t count;
    size_t usual, votes; /* the commonest number of fields above one, and how many rows have it */
    const char *fault;   /* why there is no rows[count], if that is not just the end */
};

static void sample_init(struct sample *s, struct input *in, struct dialect dialect)
{
    *s = (struct sample){.usual = 1};
    for (size_t i = 0; i < COUNT_OF(s->rows); i++)
        row_init(&s->rows[i]);
    struct rows rows;
    rows_init(&rows, in, dialect);
    for (size_t bytes = 0; s->count < SAMPLE_ROWS && (bytes < SAMPLE_BYTES || s->count < 3) &&
                           rows_next(&rows, &s->rows[s->count]);)
        bytes += buffer_length(&s->rows[s->count++].bytes);
    s->fault = rows.fault;
    rows_fini(&rows);

    for (size_t i = 0; i < s->count; i++) {
        size_t votes = 0;
        for (size_t j = i; j < s->count; j++)
            votes += s->rows[j].count == s->rows[i].count;
        if (s->rows[i].count > 1 && votes > s->votes) {
            s->usual = s->rows[i].count;
            s->votes = votes;
        }
    }
}

static void sample_fini(struct sample *s)
{
    for (size_t i = 0; i < COUNT_OF(s->rows); i++)
        row_fini(&s->rows[i]);
}

/* The first that is most like a header: a row of group names may stand above the real one. */
static const struct row *row_with_names(const struct sample *s, const struct table_options *o)
{
    const struct row *const end = s->rows + min_size(s->count, HEADER_WITHIN), *best = NULL;
    for (const struct row *row = s->rows; row < end && o->header != HEADER_NO; row++)
        if (columns_named_in(row, o) && (!best || (!columns_picked_by_name(o) &&
                                                   columns_familiar(row) > columns_familiar(best))))
            best = row;
    return best;
}

/* Two for each row that it divides evenly, if most are. A header outweighs any number of rows. */
static size_t merit(struct input *in, struct dialect dialect, char delimiter,
                    const struct table_options *o)
{
    struct sample s;
    dialect.delimiter = delimiter;
    sample_init(&s, in, dialect);
    const struct row *names = row_with_names(&s, o);
    size_t points = 0;
    if (names && names->count > 1)
        points = 2 * (SAMPLE_ROWS + s.votes);
    else if (s.votes * 2 >= s.count)
        points = 2 * s.votes;
    sample_fini(&s);
    /* A stray quote must not hand the file to another delimiter, though it does lose a tie. */
    if (s.fault) {
        dialect.no_quotes = true;
        points = max_size(max_size(points, merit(in, dialect, delimiter, o)), 1) - 1;
    }
    return points;
}

static bool commas_are_decimal(struct input *in)
{
    input_rewind(in);
    const struct slice head = input_peek(in);
    for (size_t i = 1; i + 1 < head.len; i++)
        if (head.ptr[i] == ',' &&
            !(isdigit((unsigned char)head.ptr[i - 1]) && isdigit((unsigned char)head.ptr[i + 1])))
            return false;
    return true;
}

static char find_delimiter(struct input *in, struct dialect d, const struct table_options *o)
{
    const size_t tabs = merit(in, d, '\t', o), commas = merit(in, d, ',', o),
                 semicolons = merit(in, d, ';', o), best = max_size(commas, semicolons);
    if (tabs > 0 && tabs >= best)
        return '\t';
    if (merit(in, d, '|', o) > best)
        return '|';
    if (best > 0 && commas == semicolons && !commas_are_decimal(in))
        input_die(in, d.skip + 1,
                  "commas and semicolons both divide the rows evenly; give --delimiter ',' or ';'");
    return best > 0 && semicolons == best ? ';' : ',';
}

/* Excel reads a first line such as "sep=;". */
static void read_sep_line(struct input *in, struct dialect *d)
{
    struct line line;
    input_rewind(in);
    if (!input_line(in, &line) || line.text.len != 5 || !slice_is(slice_take(line.text, 4), "sep="))
        return;
    d->skip = max_size(d->skip, 1);
    if (!d->delimiter)
        d->delimiter = line.text.ptr[4];
}

static size_t filled(const struct row *row)
{
    size_t n = 0;
    for (size_t i = 0; i < row->count; i++)
        n += row_field(row, i).len > 0;
    return n;
}

/* Whether the rows above this one are set apart from it, or too narrow to be data. */
static bool only_titles_above(const struct sample *s, const struct row *header)
{
    for (const struct row *row = header; row > s->rows; row--) {
        if (row->after_gap)
            return true;
        if (filled(row - 1) > 1 && row[-1].count >= row_width(header))
            return false;
    }
    return true;
}

static const struct row *first_full_row(const struct sample *s)
{
    for (const struct row *row = s->rows; row < s->rows + s->count; row++)
        if (row->count >= s->usual && filled(row) >= min_size(s->usual, 2))
            return row;
    return s->rows;
}

/* Whether the row has a word where all those below it have numbers. */
static bool heads_numbers(const struct sample *s, const struct row *row)
{
    const struct row *const end = s->rows + s->count;
    for (size_t i = 0; i < row->count && row + 1 < end; i++) {
        const struct row *below = row + 1;
        while (below < end && score_is_number(row_field(below, i)))
            below++;
        if (below == end && row_field(row, i).len > 0 && !score_is_number(row_field(row, i)))
            return true;
    }
    return false;
}

static const struct row *find_header(const struct sample *s, const struct input *in,
                                     const struct table_options *o)
{
    const struct row *names = row_with_names(s, o), *first = first_full_row(s);
    if (o->header == HEADER_NO)
        return NULL;
    if (names && only_titles_above(s, names))
        return names;
    if (names && (o->header == HEADER_UNKNOWN || columns_picked_by_name(o)))
        input_die(in, names->line,
                  "this looks like the header, but the rows above it look like data; "
                  "give --skip %" PRIu64 " or --no-header",
                  names->line - 1);
    if (o->header == HEADER_YES || columns_picked_by_name(o))
        return first;

    const bool titled = first > s->rows && (first->after_gap || s->rows[0].count < first->count);
    if (titled || (s->usual > 1 && columns_familiar(first) > 0) || heads_numbers(s, first))
        input_die(in, first->line, "the row that starts %s may be a header%s; give %s",
                  excerpt(row_field(first, 0)).text, titled ? " below a title" : "",
                  titled ? "--header, or --no-header and --skip" : "--header or --no-header");
    return NULL;
}

/* A separator at the end of every row does not make a column. */
static size_t width_without_header(const struct sample *s, const struct table_options *o)
{
    size_t width = o->keys_only || s->votes * 2 < s->count ? 1 : 2;
    for (size_t i = 0; i < s->count; i++)
        if (s->rows[i].count == s->usual && s->votes * 2 >= s->count)
            width = max_size(width, row_width(&s->rows[i]));
    return width;
}

static void describe_column(struct buffer *b, const char *role, size_t column,
                            const struct row *header)
{
    buffer_printf(b, ", %s in column %zu", role, column + 1);
    if (header)
        buffer_printf(b, " %s", excerpt(row_field(header, column)).text);
}

static void describe_delimiter(struct buffer *b, char delimiter)
{
    buffer_printf(b, " divided by ");
    if (delimiter == ',')
        buffer_printf(b, "commas");
    else if (delimiter == ';')
        buffer_printf(b, "semicolons");
    else if (delimiter == '\t')
        buffer_printf(b, "tabs");
    else
        buffer_printf(b, "%s", excerpt((struct slice){&delimiter, 1}).text);
}

static void describe(const struct layout *l, const struct input *in, const struct row *header,
                     const struct table_options *o)
{
    struct buffer b = new_buffer();
    buffer_printf(&b, "%s", counted(l->width, "column").text);
    if (l->width > 1)
        describe_delimiter(&b, l->dialect.delimiter);
    if (header)
        buffer_printf(&b, ", header on line %" PRIu64, header->line);
    else
        buffer_printf(&b, ", no header%s", o->header ? "" : " (--header if there is one)");
    describe_column(&b, o->zset ? "members" : "keys", l->key, header);
    if (l->value != NO_COLUMN)
        describe_column(&b, o->zset ? "scores" : "values", l->value, header);
    say("%s: %s, %s", in->name, in->encoding, contents(&b).ptr);
    buffer_fini(&b);
}

struct layout layout_detect(struct input *in, const struct table_options *options)
{
    struct layout l = {.dialect = options->dialect};
    read_sep_line(in, &l.dialect);
    if (!l.dialect.delimiter)
        l.dialect.delimiter = find_delimiter(in, l.dialect, options);

    struct sample s;
    sample_init(&s, in, l.dialect);
    if (s.fault)
        rows_die(in, s.rows[s.count].line, s.fault);
    if (s.count == 0)
        die("%s has no rows", in->name);
    const struct row *header = find_header(&s, in, options);
    l.header_line = header ? header->line : 0;
    l.width = header ? row_width(header) : width_without_header(&s, options);
    columns_choose(&l, in, header, options);

    describe(&l, in, header, options);
    if (header && header > s.rows)
        input_say(in, s.rows[0].line, "skipping %s above the header, from %s",
                  counted((uint64_t)(header - s.rows), "row").text,
                  excerpt(row_field(s.rows, 0)).text);
    sample_fini(&s);
    return l;
}
