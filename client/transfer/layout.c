#include "client/transfer/layout.h"

#include <ctype.h>
#include <inttypes.h>

#include "client/program.h"
#include "client/transfer/comments.h"
#include "client/transfer/header.h"

/* Two for each row that it divides evenly, if most are. A header outweighs any number of rows. */
static size_t merit(struct input *in, struct dialect dialect, char delimiter,
                    const struct table_options *o)
{
    struct sample s;
    dialect.delimiter = delimiter;
    sample_init(&s, in, dialect);
    const struct row *names = header_by_names(&s, o);
    size_t points = 0;
    if (names && names->count > 1)
        points = 2 * (SAMPLE_ROWS + s.votes);
    else if (sample_is_even(&s))
        points = 2 * s.votes;
    else if (sample_is_ragged(&s) && (!o->keys_only || o->key_column))
        points = 1;
    sample_fini(&s);
    /* A stray quote must not hand the file to another delimiter, though it does lose a tie. */
    if (s.fault) {
        dialect.quotes = QUOTES_NO;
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

/* Settles the delimiter and where the table starts, and takes a sample from there. */
static void find_start(struct layout *l, struct sample *s, struct input *in,
                       const struct table_options *o)
{
    read_sep_line(in, &l->dialect);
    const struct dialect given = l->dialect;
    const bool detects_comments = given.comments == COMMENTS_UNKNOWN;
    uint64_t end = detects_comments ? comments_plain_end(in, given, o) : 0;
    for (;;) {
        l->has_comments = end > 0;
        l->dialect.skip = max_size(given.skip, end);
        if (!given.delimiter)
            l->dialect.delimiter = find_delimiter(in, l->dialect, o);
        sample_init(s, in, l->dialect);
        const bool is_list_of_keys = o->keys_only && s->divided == 0;
        if (l->has_comments && is_list_of_keys) {
            if (o->header != HEADER_YES)
                input_die(in, end,
                          "this may be a comment or a key; give --comments or --no-comments");
            l->dialect.comments = COMMENTS_NO; /* the first is the header */
            end = 0;
        } else if (is_list_of_keys ||
                   (end = comments_divided_end(s, l->has_comments, in, o)) == 0) {
            return;
        }
        sample_fini(s);
    }
}

/* A separator at the end of every row does not make a column. */
static size_t width_without_header(const struct sample *s, const struct layout *l,
                                   const struct table_options *o)
{
    const bool is_ragged = sample_is_ragged(s) && (!o->keys_only || o->key_column);
    size_t width = o->keys_only || !sample_is_even(s) ? 1 : 2;
    for (size_t i = 0; i < s->count; i++) {
        const bool is_usual = sample_is_even(s) && s->rows[i].count == s->usual;
        if (is_usual || is_ragged || l->widest == SIZE_MAX || (i == 0 && o->key_column))
            width = max_size(width, row_width(&s->rows[i]));
    }
    return width;
}

static void measure(struct layout *l, const struct sample *s, const struct row *header,
                    const struct table_options *o)
{
    /* A comma too many is likely part of a field that lacks its quotes. A tab is not. */
    if (!header && l->dialect.delimiter == '\t' && o->key_column &&
        (o->value_column || o->keys_only))
        l->widest = SIZE_MAX;
    l->width = header ? row_width(header) : width_without_header(s, l, o);
    l->widest = max_size(l->widest, l->width);
}

static void keep_header(struct layout *l, const struct row *header)
{
    struct row named = *header;
    if (!l->has_comments)
        named.mark = MARK_NONE; /* the column may well be "# of seats" */
    for (size_t i = 0; i < l->width; i++)
        row_add(&l->header, column_name(&named, i));
    l->header.line = header->line;
}

static void check_hash_fields(const struct row *names, const struct input *in)
{
    if (names->line == 0)
        die("--hash names its fields after a header, and %s has none; if its first row is one, "
            "give --header",
            in->name);
    for (size_t i = 0; i < names->count; i++) {
        if (row_field(names, i).len == 0)
            input_say(in, names->line, "leaving out column %zu, which has no name", i + 1);
        for (size_t j = 0; j < i && row_field(names, i).len > 0; j++)
            if (slice_equal(row_field(names, i), row_field(names, j)))
                input_die(in, names->line,
                          "several columns are named %s, and a hash has each field once",
                          excerpt(row_field(names, i)).text);
    }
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

static void describe(const struct layout *l, const struct heading *h, const struct table_options *o)
{
    struct buffer b = new_buffer();
    buffer_printf(&b, "%s", counted(l->width, "column").text);
    if (l->width > 1)
        describe_delimiter(&b, l->dialect.delimiter);
    if (l->has_comments)
        buffer_printf(&b, ", comments up to line %" PRIu64, l->dialect.skip);
    if (h->names)
        buffer_printf(&b, ", header on line %" PRIu64, h->names->line);
    else
        buffer_printf(&b, ", no header");
    columns_describe(&l->columns, h, o, &b);
    say("%s: %s, %s", h->in->name, h->in->encoding, contents(&b).ptr);
    buffer_fini(&b);
}

void layout_init(struct layout *l, struct input *in, const struct table_options *options)
{
    struct sample s;
    *l = (struct layout){.dialect = options->dialect};
    row_init(&l->header);
    find_start(l, &s, in, options);
    if (s.fault)
        rows_die(in, s.rows[s.count].line, s.fault);
    if (s.count == 0)
        die("%s has no rows", in->name);
    const struct row *header = header_find(&s, in, options);
    measure(l, &s, header, options);
    if (header)
        keep_header(l, header);
    if (options->hash)
        check_hash_fields(&l->header, in);
    const struct heading heading = {in, header, .width = l->width};
    columns_init(&l->columns, &heading, options);

    describe(l, &heading, options);
    if (!header && options->header == HEADER_UNKNOWN)
        header_warn_of_doubt(&s, in);
    for (size_t i = 0; i < l->header.count; i++)
        if (columns_drop_deadline(&l->columns, row_field(&l->header, i), options))
            input_say(in, l->header.line, "%s " DEADLINE_IS_DROPPED,
                      excerpt(row_field(&l->header, i)).text);
    if (header && header > s.rows)
        input_say(in, s.rows[0].line, "skipping %s above the header, from %s",
                  counted((uint64_t)(header - s.rows), "row").text,
                  excerpt(row_field(s.rows, 0)).text);
    sample_fini(&s);
}

void layout_fini(struct layout *l)
{
    columns_fini(&l->columns);
    row_fini(&l->header);
}
