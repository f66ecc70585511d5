/* Showing bytes that may not be text. */
#ifndef ORDIS_CLIENT_TEXT_H
#define ORDIS_CLIENT_TEXT_H

#include "base/buffer.h"

/* The length of the UTF-8 character that starts s, stored in *code; 0 if there is none. */
size_t utf8_decode(struct slice s, uint32_t *code);
/* How many leading bytes of s are ASCII. */
size_t ascii_span(struct slice s);
/* How many leading bytes of s are whole UTF-8 characters. */
size_t utf8_span(struct slice s);

static inline bool utf8_valid(struct slice s)
{
    return utf8_span(s) == s.len;
}

/*
 * Appends s so that a terminal shows it and does not obey it: whatever the locale cannot print
 * becomes an escape such as \n or \x1b. Both return the columns taken.
 */
size_t text_escape(struct buffer *to, struct slice s);
/* Also adds double quotes, and escapes \ and ", so that the result can be typed back in. */
size_t text_quote(struct buffer *to, struct slice s);
/* The same, but only if it could be misread without them, as in a table. */
size_t text_cell(struct buffer *to, struct slice s);

/* As text_escape, but line breaks and tabs stay. */
void text_escape_lines(struct buffer *to, struct slice s);

/* Appends a JSON string, or {"hex":"..."} if s is not UTF-8. A terminal may be shown either. */
void text_json(struct buffer *to, struct slice s);

#endif
