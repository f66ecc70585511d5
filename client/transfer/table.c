#include "client/transfer/table.h"

#include <inttypes.h>

#include "base/number.h"
#include "client/text.h"
#include "client/transfer/guard.h"

void table_init(struct table *t, struct input *in, const struct table_options *options)
{
    *t = (struct table){
        .options = options, .layout = layout_detect(in, options), .decimal = options->decimal};
}

static void witness(struct witness *w, uint64_t line, struct slice cell)
{
    if (!w->line)
        *w = (struct witness){line, excerpt(cell)};
}

static bool read_score(struct table *t, struct slice cell, uint64_t line, double *score)
{
    int64_t whole;
    if (number_parse(cell, &whole)) {
        *score = (double)whole;
        if (*score >= 0x1p63 || (int64_t)*score != whole)
            witness(&t->rounded, line, cell);
        return true;
    }
    if (t->decimal)
        return score_parse(cell, t->decimal, score);

    double other;
    const bool point = score_parse(cell, DECIMAL_POINT, score);
    const bool comma = score_parse(cell, DECIMAL_COMMA, point ? &other : score);
    if (point != comma)
        witness(point ? &t->point : &t->comma, line, cell);
    else if (point && *score != other)
        witness(memchr(cell.ptr, ',', cell.len) ? &t->either_comma : &t->either_point, line, cell);
    return point || comma;
}

static void settle_decimal(struct table *t, const struct input *in)
{
    if (t->point.line && t->comma.line)
        input_die(in, t->comma.line,
                  "the score %s needs a decimal comma, but %s on line %" PRIu64
                  " needs a decimal point; mend one, or give --decimal",
                  t->comma.cell.text, t->point.cell.text, t->point.line);
    t->decimal = t->comma.line ? DECIMAL_COMMA : DECIMAL_POINT;
    if (t->comma.line)
        input_say(in, t->comma.line, "going by %s, scores have a decimal comma",
                  t->comma.cell.text);
    else if (t->point.line && t->either_comma.line)
        input_say(in, t->point.line, "going by %s, commas in scores group thousands",
                  t->point.cell.text);
    if (t->point.line || t->comma.line)
        return;

    /* Where the comma is the decimal mark, it does not divide fields. */
    const struct witness *doubt = t->either_comma.line ? &t->either_comma : &t->either_point;
    if (doubt->line && (t->either_comma.line || t->layout.dialect.delimiter != ','))
        input_die(in, doubt->line,
                  "the score %s may have decimals or thousands; give --decimal point or comma",
                  doubt->cell.text);
    if (doubt->line)
        input_say(in, doubt->line, "taking %s to have a decimal point; see --decimal",
                  doubt->cell.text);
}

/* Whether the key has a no-break space or a separate accent, and so is not what one would type. */
static bool has_lookalike(struct slice key)
{
    while ((key = slice_skip(key, ascii_span(key))).len > 0) {
        uint32_t code;
        key = slice_skip(key, max_size(utf8_decode(key, &code), 1));
        if (code == 0xa0 || code == 0xfeff || (code >= 0x300 && code <= 0x36f))
            return true;
    }
    return false;
}

static struct slice read_text(struct table *t, const struct row *row, size_t column)
{
    const struct slice cell = row_field(row, column);
    if (!guard_present(cell))
        return cell;
    if (!t->options->unguard)
        witness(&t->guarded, row->line, cell);
    return slice_skip(cell, t->options->unguard);
}

static void read_row(struct table *t, struct reading *r, const struct row *row)
{
    const struct layout *l = &t->layout;
    if (row->count < l->width || row_width(row) > l->width) {
        reading_reject(r, row->line, "%s, where the table has %zu%s",
                       counted(row->count, "field").text, l->width,
                       row->count > l->width ? "; a field that holds the delimiter needs quotes"
                                             : "");
        return;
    }
    const char *zset = t->options->zset;
    struct entry member = {.name = read_text(t, row, l->key)};
    if (r->first && has_lookalike(member.name))
        witness(&t->lookalike, row->line, member.name);
    t->total.line = 0; /* only the last row can be one */
    if (slice_is(member.name, "total") || slice_is(member.name, "grand total") ||
        slice_is(member.name, "sum"))
        witness(&t->total, row->line, member.name);

    if (member.name.len == 0)
        reading_reject(r, row->line, "the %s is empty", zset ? "member" : "key");
    else if (!zset)
        reading_accept(r, &(struct record){.key = member.name,
                                           .value = read_text(t, row, l->value),
                                           .line = row->line});
    else if (read_score(t, read_text(t, row, l->value), row->line, &member.score))
        reading_accept(r, &(struct record){.type = RECORD_ZSET,
                                           .key = slice_of(zset),
                                           .entries = &member,
                                           .entry_count = 1,
                                           .continued = true,
                                           .line = row->line});
    else
        reading_reject(r, row->line, "the score %s is not a number",
                       excerpt(row_field(row, l->value)).text);
}

static void remark(const struct input *in, const struct witness *w, const char *text)
{
    if (w->line)
        input_say(in, w->line, "%s %s", w->cell.text, text);
}

void table_read(struct table *t, struct reading *r)
{
    struct rows rows;
    struct row row;
    rows_init(&rows, r->in, t->layout.dialect);
    row_init(&row);
    while (rows_next(&rows, &row))
        if (row.line > t->layout.header_line)
            read_row(t, r, &row);
    if (rows.fault)
        rows_die(r->in, row.line, rows.fault);

    if (r->first) {
        if (!t->decimal)
            settle_decimal(t, r->in);
        if (rows.trimmed_line)
            input_say(r->in, rows.trimmed_line,
                      "dropping spaces around unquoted fields; --keep-spaces keeps them");
        remark(r->in, &t->rounded, "has more digits than a score holds, and is rounded");
        remark(r->in, &t->total, "may be a row of totals, but is taken as data");
        remark(r->in, &t->guarded, "keeps its apostrophe; --unguard drops those that export adds");
        remark(r->in, &t->lookalike,
               "has an invisible character or a separate accent; it is stored as it is");
    }
    row_fini(&row);
    rows_fini(&rows);
}
