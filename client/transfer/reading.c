#include "client/transfer/reading.h"

enum { BAD_ROWS_NAMED = 20 };

void witness(struct witness *w, uint64_t line, struct slice cell)
{
    if (!w->line)
        *w = (struct witness){line, excerpt(cell)};
}

void witness_remark(const struct witness *w, const struct input *in, const char *text)
{
    if (w->line)
        input_say(in, w->line, "%s %s", w->cell.text, text);
}

void reading_accept(struct reading *r, const struct record *record)
{
    const struct entry *too_long = record_find_too_long(record);
    if (record->key.len > LONGEST_NAME) {
        reading_reject(r, record->line, "the key %s is longer than 1 MiB",
                       excerpt(record->key).text);
    } else if (too_long) {
        reading_reject(r, record->line, "the %s %s is longer than 1 MiB",
                       record_types[record->type].entry_noun, excerpt(too_long->name).text);
    } else if (r->only_database < 0) {
        r->good_rows++;
        r->sink.take(r->sink.context, record);
    } else if (record->database == r->only_database) {
        struct record unnumbered = *record;
        unnumbered.database = 0;
        r->good_rows++;
        r->sink.take(r->sink.context, &unnumbered);
    }
    progress_show(&r->progress, r->in->offset);
}

void reading_reject(struct reading *r, uint64_t line, const char *format, ...)
{
    if (++r->bad_rows > BAD_ROWS_NAMED || !r->first)
        return;
    va_list args;
    va_start(args, format);
    input_vsay(r->in, line, format, args);
    va_end(args);
}
