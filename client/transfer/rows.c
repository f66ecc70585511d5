#include "client/transfer/rows.h"

#include "client/program.h"

enum row_mark row_mark_of(struct slice line)
{
    if (line.len == 0 || line.ptr[0] != '#')
        return MARK_NONE;
    return line.len == 1 || line.ptr[1] == ' ' ? MARK_HASH_AND_SPACE : MARK_HASH;
}

void row_init(struct row *row)
{
    *row = (struct row){.bytes = new_buffer(), .ends = new_buffer()};
}

void row_fini(struct row *row)
{
    buffer_fini(&row->bytes);
    buffer_fini(&row->ends);
}

struct slice row_field(const struct row *row, size_t i)
{
    if (i >= row->count)
        return SLICE("");
    const size_t *ends = (const size_t *)row->ends.data;
    return slice_skip(slice_take(buffer_slice(&row->bytes), ends[i]), i ? ends[i - 1] : 0);
}

size_t row_width(const struct row *row)
{
    size_t width = row->count;
    while (width > 0 && row_field(row, width - 1).len == 0)
        width--;
    return width;
}

void row_clear(struct row *row)
{
    buffer_truncate(&row->bytes, 0);
    buffer_truncate(&row->ends, 0);
    row->count = 0;
}

void row_add(struct row *row, struct slice field)
{
    buffer_append(&row->bytes, field);
    const size_t end = contents(&row->bytes).len;
    memcpy(must(buffer_room(&row->ends, sizeof end)), &end, sizeof end);
    row->ends.end += sizeof end;
    row->count++;
}

static void add_field(void *bytes, size_t length, void *row)
{
    row_add(row, (struct slice){bytes, length});
}

static int never(unsigned char byte)
{
    (void)byte;
    return 0;
}

void rows_init(struct rows *r, struct input *in, struct dialect dialect)
{
    *r = (struct rows){.in = in, .dialect = dialect};
    csv_init(&r->parser, CSV_STRICT);
    csv_set_blk_size(&r->parser, 256 * 1024);
    csv_set_delim(&r->parser, (unsigned char)dialect.delimiter);
    if (dialect.quotes == QUOTES_NO)
        csv_set_quote(&r->parser, 0xff); /* never a byte of UTF-8 */
    if (dialect.keep_spaces)
        csv_set_space_func(&r->parser, never);
    input_rewind(in);
    for (struct line line; in->line < dialect.skip && input_line(in, &line);)
        continue;
}

void rows_fini(struct rows *r)
{
    csv_free(&r->parser);
}

/* Strict inside quotes, where a slip swallows rows. Elsewhere a quote is itself: 5" disk. */
static bool feed(struct rows *r, struct slice text, struct row *row)
{
    for (;;) {
        text = slice_skip(text, csv_parse(&r->parser, text.ptr, text.len, add_field, NULL, row));
        if (text.len == 0)
            return true;
        if (csv_error(&r->parser) != CSV_EPARSE)
            die("out of memory");
        if (r->parser.quoted)
            return false;
        csv_set_opts(&r->parser, 0);
        text = slice_skip(text, csv_parse(&r->parser, text.ptr, 1, add_field, NULL, row));
        csv_set_opts(&r->parser, CSV_STRICT);
    }
}

static size_t count_byte(struct slice s, char byte)
{
    size_t n = 0;
    for (const char *at; (at = memchr(s.ptr, byte, s.len)); n++)
        s = slice_skip(s, (size_t)(at - s.ptr) + 1);
    return n;
}

/* libcsv does not say when it trims, so these are counted before and after. */
static size_t count_blanks(const struct rows *r, struct slice s)
{
    return count_byte(s, ' ') + (r->dialect.delimiter == '\t' ? 0 : count_byte(s, '\t'));
}

/* For a line with no quote and nothing to trim, as most are. libcsv takes several times as long. */
static void split_plain(struct slice line, char delimiter, struct row *row)
{
    for (const char *end; (end = memchr(line.ptr, delimiter, line.len));) {
        row_add(row, slice_take(line, (size_t)(end - line.ptr)));
        line = slice_skip(line, (size_t)(end - line.ptr) + 1);
    }
    row_add(row, line);
}

/* The lines of a row that has several, as a file without quoting would have them. */
struct spread {
    size_t lines, tabs;       /* those that indent a line do not count */
    bool is_quoted_with_care; /* other quotes show that its writer knows of quoting */
};

static void spread_add(struct spread *s, struct slice line)
{
    const bool is_first = s->lines++ == 0;
    s->is_quoted_with_care |=
        (is_first && count_byte(line, '"') > 1) || memmem(line.ptr, line.len, "\"\"", 2);
    while (!is_first && slice_starts_with(line, SLICE("\t")))
        line = slice_skip(line, 1);
    s->tabs += count_byte(line, '\t');
}

/* Much TSV has no quoting, and a field that does have it seldom holds a tab. */
static bool swallows_rows(const struct rows *r, const struct spread *s, const struct row *row)
{
    return s->lines > 1 && r->dialect.delimiter == '\t' && r->dialect.quotes == QUOTES_UNKNOWN &&
           !s->is_quoted_with_care && s->tabs >= row->count;
}

static bool next_line(struct rows *r, struct row *row, bool starts_row, struct line *line)
{
    if (!starts_row)
        return input_line(r->in, line);
    do {
        row->line = r->in->line + 1;
        if (!input_line(r->in, line))
            return false;
        row->mark = r->dialect.comments == COMMENTS_NO ? MARK_NONE : row_mark_of(line->text);
    } while (row->mark && r->dialect.comments == COMMENTS_YES);
    return true;
}

/* Reads one line, or more while a quote is open. */
static bool read_row(struct rows *r, struct row *row)
{
    struct spread spread = {0};
    size_t length = 0, blanks = 0;
    row_clear(row);
    do {
        struct line line;
        if (length > LONGEST_ROW || !next_line(r, row, length == 0, &line)) {
            r->fault = length ? "a quote opens in this row and does not close" : NULL;
            return false;
        }
        if (!r->ending.ptr)
            r->ending = line.ending;
        blanks += count_blanks(r, line.text);
        if (length == 0 && blanks == 0 && !memchr(line.text.ptr, '"', line.text.len)) {
            split_plain(line.text, r->dialect.delimiter, row);
            break;
        }
        /* A break inside quotes is stored as LF if it is of the kind that ends the rows. */
        const struct slice ending = slice_equal(line.ending, r->ending) ? SLICE("\n") : line.ending;
        if (!feed(r, line.text, row) || !feed(r, ending, row)) {
            r->fault = "text follows a closing quote in this row";
            return false;
        }
        if (length > 0 || r->parser.quoted)
            spread_add(&spread, line.text);
        length += line.text.len + 1;
    } while (r->parser.quoted);

    row->swallows_rows = swallows_rows(r, &spread, row);
    const struct slice kept = buffer_slice(&row->bytes);
    if (!r->trimmed_line && blanks && kept.len && r->dialect.delimiter != ' ' &&
        blanks > count_blanks(r, kept))
        r->trimmed_line = row->line;
    return true;
}

bool rows_next(struct rows *r, struct row *row)
{
    for (row->after_gap = false; read_row(r, row); row->after_gap = true)
        if (buffer_length(&row->bytes) > 0)
            return true;
    return false;
}

void rows_die(const struct input *in, uint64_t line, const char *fault)
{
    input_die(in, line, "%s; double any quote inside a quoted field, or give --no-quotes", fault);
}
