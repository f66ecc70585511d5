#include "client/transfer/reading.h"

enum { BAD_ROWS_NAMED = 20 };

void reading_accept(struct reading *r, const struct record *record)
{
    r->good_rows++;
    r->sink.take(r->sink.context, record);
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
