#include "client/transfer/shaper.h"

#include <inttypes.h>

#include "base/number.h"
#include "client/text.h"
#include "client/transfer/guard.h"

void shaper_init(struct shaper *s, const struct columns *columns, char delimiter,
                 const struct table_options *options)
{
    *s = (struct shaper){options,
                         columns,
                         delimiter,
                         delimiter ? options->decimal : DECIMAL_POINT,
                         .key = new_buffer(),
                         .value = new_buffer(),
                         .entries = new_buffer()};
}

void shaper_fini(struct shaper *s)
{
    buffer_fini(&s->key);
    buffer_fini(&s->value);
    buffer_fini(&s->entries);
}

static bool read_score(struct shaper *s, struct slice cell, uint64_t line, double *score)
{
    int64_t whole;
    if (number_parse(cell, &whole)) {
        *score = (double)whole;
        if (*score >= 0x1p63 || (int64_t)*score != whole)
            witness(&s->rounded, line, cell);
        return true;
    }
    if (s->decimal)
        return score_parse(cell, s->decimal, score);

    double other;
    const bool point = score_parse(cell, DECIMAL_POINT, score);
    const bool comma = score_parse(cell, DECIMAL_COMMA, point ? &other : score);
    if (point != comma)
        witness(point ? &s->point : &s->comma, line, cell);
    else if (point && *score != other)
        witness(memchr(cell.ptr, ',', cell.len) ? &s->either_comma : &s->either_point, line, cell);
    return point || comma;
}

static void settle_decimal(struct shaper *s, const struct input *in)
{
    if (s->point.line && s->comma.line)
        input_die(in, s->comma.line,
                  "the score %s needs a decimal comma, but %s on line %" PRIu64
                  " needs a decimal point; mend one, or give --decimal",
                  s->comma.cell.text, s->point.cell.text, s->point.line);
    s->decimal = s->comma.line ? DECIMAL_COMMA : DECIMAL_POINT;
    if (s->comma.line)
        input_say(in, s->comma.line, "going by %s, scores have a decimal comma",
                  s->comma.cell.text);
    else if (s->point.line && s->either_comma.line)
        input_say(in, s->point.line, "going by %s, commas in scores group thousands",
                  s->point.cell.text);
    if (s->point.line || s->comma.line)
        return;

    /* Where the comma is the decimal mark, it does not divide fields. */
    const struct witness *doubt = s->either_comma.line ? &s->either_comma : &s->either_point;
    if (doubt->line && (s->either_comma.line || s->delimiter != ','))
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

static struct slice read_text(struct shaper *s, const struct row *row, size_t column)
{
    const struct slice cell = row_field(row, column);
    if (!guard_present(cell) || !s->delimiter)
        return cell;
    if (!s->options->unguard)
        witness(&s->guarded, row->line, cell);
    return slice_skip(cell, s->options->unguard);
}

/* False after rejecting the row. `to` is the buffer of the key, or of the value. */
static bool fill(struct shaper *s, struct reading *r, const struct template *t,
                 const struct row *row, struct buffer *to)
{
    buffer_truncate(to, 0);
    for (const struct part *p = t->parts; p < t->parts + t->count; p++) {
        const struct slice cell = p->name ? read_text(s, row, p->column) : p->text;
        const char *wrong = NULL;
        if (cell.len == 0 && to == &s->key)
            wrong = "is empty";
        else if (p->width > 0)
            wrong = part_pad(p, cell, s->options->decimal, to);
        else
            buffer_append(to, cell);
        if (wrong) {
            reading_reject(r, row->line, "%s, for {%s}, %s", excerpt(cell).text, p->name, wrong);
            return false;
        }
    }
    return true;
}

static inline bool compose(struct shaper *s, struct reading *r, const struct template *t,
                           const struct row *row, struct buffer *room, struct slice *text)
{
    if (template_is_column(t))
        *text = read_text(s, row, t->parts->column);
    else if (fill(s, r, t, row, room))
        *text = contents(room);
    else
        return false;
    return true;
}

static void take_hash(struct shaper *s, struct reading *r, const struct row *names,
                      const struct row *row, struct slice key)
{
    const size_t width = min_size(names->count, row->count);
    struct entry *fields = must(buffer_room(&s->entries, width * sizeof *fields));
    size_t n = 0;
    for (size_t i = 0; i < width; i++)
        if (row_field(names, i).len > 0 || !s->delimiter)
            fields[n++] = (struct entry){row_field(names, i), .value = read_text(s, row, i)};
    if (n == 0)
        reading_reject(r, row->line, "none of its fields has a name");
    else
        reading_accept(r, &(struct record){RECORD_HASH, .key = key, .entries = fields,
                                           .entry_count = n, .line = row->line});
}

static void take_member(struct shaper *s, struct reading *r, uint64_t line, struct slice name,
                        struct slice score)
{
    struct entry member = {.name = name};
    if (read_score(s, score, line, &member.score))
        reading_accept(r, &(struct record){.type = RECORD_ZSET,
                                           .key = slice_of(s->options->zset),
                                           .entries = &member,
                                           .entry_count = 1,
                                           .continued = true,
                                           .line = line});
    else
        reading_reject(r, line, "the score %s is not a number", excerpt(score).text);
}

static bool says_total(struct slice cell)
{
    return slice_is(cell, "total") || slice_is(cell, "grand total") || slice_is(cell, "sum");
}

static void look_at_key(struct shaper *s, const struct row *row, struct slice key)
{
    const struct template *t = &s->columns->key;
    if (has_lookalike(key))
        witness(&s->lookalike, row->line, key);
    s->total.line = 0; /* only the last row can be one */
    for (size_t i = 0; i < t->count && s->delimiter; i++)
        if (t->parts[i].name && says_total(row_field(row, t->parts[i].column)))
            witness(&s->total, row->line, key);
}

void shaper_take(struct shaper *s, struct reading *r, const struct row *names,
                 const struct row *row)
{
    const struct table_options *o = s->options;
    struct slice key, value;
    if (!compose(s, r, &s->columns->key, row, &s->key, &key) ||
        !compose(s, r, &s->columns->value, row, &s->value, &value))
        return;
    if (r->first)
        look_at_key(s, row, key);
    s->empty_values += value.len == 0;

    if (key.len == 0)
        reading_reject(r, row->line, "the %s is empty", o->zset ? "member" : "key");
    else if (o->zset)
        take_member(s, r, row->line, key, value);
    else if (o->hash)
        take_hash(s, r, names, row, key);
    else
        reading_accept(r, &(struct record){.key = key, .value = value, .line = row->line});
}

void shaper_conclude(struct shaper *s, const struct reading *r)
{
    const struct input *in = r->in;
    if (takes_value_column(s->options) && !s->options->zset && s->empty_values * 2 > r->good_rows)
        say("%s: %s of the values are empty; is that the right column?", in->name,
            grouped(s->empty_values).text);
    if (!s->decimal)
        settle_decimal(s, in);
    witness_remark(&s->rounded, in, "has more digits than a score holds, and is rounded");
    witness_remark(&s->total, in, "may be a row of totals, but is taken as data");
    witness_remark(&s->guarded, in, "keeps its apostrophe; --unguard drops those that export adds");
    witness_remark(&s->lookalike, in,
                   "has an invisible character or a separate accent; it is stored as it is");
}
