/* Framing requests by hand, for the paths where hiredis's allocation for each would show. */
#ifndef ORDIS_CLIENT_REQUEST_H
#define ORDIS_CLIENT_REQUEST_H

#include "base/buffer.h"
#include "base/number.h"

/* Appends what follows a '*' or a '$'. */
static inline void request_length(struct buffer *to, size_t n)
{
    char *at = buffer_room(to, NUMBER_TEXT_MAX);
    if (!at)
        return;
    size_t digits = 1;
    for (size_t rest = n; rest >= 10; rest /= 10)
        digits++;
    for (size_t i = digits; i > 0; n /= 10)
        at[--i] = (char)('0' + n % 10);
    at[digits] = '\r';
    at[digits + 1] = '\n';
    to->end += digits + 2;
}

static inline void request_append(struct buffer *to, size_t count, const struct slice words[])
{
    buffer_append(to, SLICE("*"));
    request_length(to, count);
    for (size_t i = 0; i < count; i++) {
        buffer_append(to, SLICE("$"));
        request_length(to, words[i].len);
        buffer_append(to, words[i]);
        buffer_append(to, SLICE("\r\n"));
    }
}

#endif
