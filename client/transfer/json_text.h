/*
 * JSON as it is written. Jansson judges and decodes it, but cannot say where in the text a value
 * lies. That is needed to read an array a part at a time, and to keep a number such as 1.10 or one
 * of thirty digits as it is.
 */
#ifndef ORDIS_CLIENT_TRANSFER_JSON_TEXT_H
#define ORDIS_CLIENT_TRANSFER_JSON_TEXT_H

#include <jansson.h>

#include "base/buffer.h"

struct slice json_skip_space(struct slice text);
/* The length of the value that the text starts with; all of it, if that may go on. It is not
 * checked. */
size_t json_value_length(struct slice text);

/* NULL if it is not valid. Integers that are too large for Jansson make all numbers reals. */
json_t *json_parse(struct slice text, json_error_t *error);

/* The values of a valid object's members, in Jansson's order. Start with all of its text. */
struct slice json_next_member(struct slice *rest);
/* Appends a valid value, less the spaces between its parts. */
void json_append_compact(struct buffer *to, struct slice value);

static inline struct slice json_slice(const json_t *string)
{
    return (struct slice){json_string_value(string), json_string_length(string)};
}

#endif
