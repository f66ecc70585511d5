#include "client/transfer/reading.h"

enum { BAD_ROWS_NAMED = 20 };

void reading_accept(struct reading *r, const struct record *record)
{
    if (r->only_database < 0) {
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
