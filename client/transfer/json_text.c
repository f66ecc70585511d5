#include "client/transfer/json_text.h"

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

struct slice json_skip_space(struct slice text)
{
    while (text.len > 0 && is_space(text.ptr[0]))
        text = slice_skip(text, 1);
    return text;
}

static size_t string_length(struct slice text)
{
    size_t at = 1;
    while (at < text.len && text.ptr[at] != '"')
        at += text.ptr[at] == '\\' ? 2 : 1;
    return min_size(at + 1, text.len);
}

size_t json_value_length(struct slice text)
{
    size_t at = 0;
    for (size_t depth = 0; at < text.len;) {
        const char c = text.ptr[at];
        const bool closes = c == '}' || c == ']';
        if (depth == 0 && (closes || c == ',' || is_space(c)))
            break;
        at += c == '"' ? string_length(slice_skip(text, at)) : 1;
        depth += c == '{' || c == '[';
        depth -= closes;
        if (depth == 0 && (closes || c == '"'))
            break;
    }
    return at;
}

json_t *json_parse(struct slice text, json_error_t *error)
{
    const size_t flags = JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES | JSON_DECODE_ANY;
    json_t *json = json_loadb(text.ptr, text.len, flags, error);
    if (!json && json_error_code(error) == json_error_numeric_overflow)
        json = json_loadb(text.ptr, text.len, flags | JSON_DECODE_INT_AS_REAL, error);
    return json;
}

/* What follows the next brace, comma or colon. */
static struct slice take_value(struct slice *rest)
{
    const struct slice from = json_skip_space(slice_skip(json_skip_space(*rest), 1));
    const struct slice value = slice_take(from, json_value_length(from));
    *rest = slice_skip(from, value.len);
    return value;
}

struct slice json_next_member(struct slice *rest)
{
    take_value(rest); /* its name */
    return take_value(rest);
}

void json_append_compact(struct buffer *to, struct slice value)
{
    while ((value = json_skip_space(value)).len > 0) {
        const size_t n = value.ptr[0] == '"' ? string_length(value) : 1;
        buffer_append(to, slice_take(value, n));
        value = slice_skip(value, n);
    }
}
