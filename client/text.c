#include "client/text.h"

#include <wchar.h>

size_t utf8_decode(struct slice s, uint32_t *code)
{
    static const uint32_t smallest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};

    if (s.len == 0)
        return 0;
    const unsigned char lead = (unsigned char)s.ptr[0];
    *code = lead;
    if (lead < 0x80)
        return 1;
    size_t length = 2;
    if (lead >= 0xf0)
        length = 4;
    else if (lead >= 0xe0)
        length = 3;
    if (lead < 0xc0 || lead > 0xf4 || s.len < length)
        return 0;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((s.ptr[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (uint32_t)(s.ptr[i] & 0x3f);
    }
    const bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < smallest[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

size_t ascii_span(struct slice s)
{
    size_t at = 0;
    while (at + 8 <= s.len && !(load_be64(s.ptr + at) & 0x8080808080808080))
        at += 8;
    while (at < s.len && !(s.ptr[at] & 0x80))
        at++;
    return at;
}

size_t utf8_span(struct slice s)
{
    size_t at = 0;
    for (;;) {
        at += ascii_span(slice_skip(s, at));
        uint32_t code;
        const size_t length = utf8_decode(slice_skip(s, at), &code);
        if (length == 0)
            return at;
        at += length;
    }
}

/* Marks that reorder a line, or that make two different keys look the same. */
static bool deceives(uint32_t code)
{
    return code == 0x61c || code == 0x200b || code == 0x200e || code == 0x200f || code == 0xfeff ||
           (code >= 0x2028 && code <= 0x202e) || (code >= 0x2060 && code <= 0x2069);
}

static size_t escape_byte(struct buffer *to, char byte)
{
    static const char special[] = "\"\\\n\r\t", letter[] = "\"\\nrt";

    const char *found = byte ? strchr(special, byte) : NULL;
    if (found)
        buffer_printf(to, "\\%c", letter[found - special]);
    else
        buffer_printf(to, "\\x%02x", (unsigned char)byte);
    return found ? 2 : 4;
}

static size_t escape(struct buffer *to, struct slice s, bool quoted)
{
    size_t columns = 0;
    while (s.len > 0) {
        uint32_t code;
        size_t length = utf8_decode(s, &code);
        const int width = length && code && !deceives(code) ? wcwidth((wchar_t)code) : -1;
        if (width < 0 || (quoted && (code == '"' || code == '\\'))) {
            columns += escape_byte(to, s.ptr[0]);
            length = 1;
        } else {
            buffer_append(to, slice_take(s, length));
            columns += (size_t)width;
        }
        s = slice_skip(s, length);
    }
    return columns;
}

size_t text_escape(struct buffer *to, struct slice s)
{
    return escape(to, s, false);
}

size_t text_quote(struct buffer *to, struct slice s)
{
    buffer_append(to, SLICE("\""));
    const size_t columns = escape(to, s, true);
    buffer_append(to, SLICE("\""));
    return columns + 2;
}

void text_escape_lines(struct buffer *to, struct slice s)
{
    size_t start = 0;
    for (size_t i = 0; i < s.len; i++) {
        const bool crlf = slice_starts_with(slice_skip(s, i), SLICE("\r\n"));
        if (crlf || s.ptr[i] == '\n' || s.ptr[i] == '\t') {
            text_escape(to, (struct slice){s.ptr + start, i - start});
            i += crlf;
            buffer_append(to, (struct slice){s.ptr + i, 1});
            start = i + 1;
        }
    }
    text_escape(to, slice_skip(s, start));
}

static void json_hex(struct buffer *to, struct slice s)
{
    static const char hex[] = "0123456789abcdef";

    buffer_append(to, SLICE("{\"hex\":\""));
    for (size_t i = 0; i < s.len; i++) {
        const unsigned char byte = (unsigned char)s.ptr[i];
        buffer_append(to, (struct slice){(char[]){hex[byte >> 4], hex[byte & 15]}, 2});
    }
    buffer_append(to, SLICE("\"}"));
}

void text_json(struct buffer *to, struct slice s)
{
    if (!utf8_valid(s)) {
        json_hex(to, s);
        return;
    }
    buffer_append(to, SLICE("\""));
    size_t start = 0;
    for (size_t at = 0, length; at < s.len; at += length) {
        uint32_t code = 0;
        length = utf8_decode(slice_skip(s, at), &code);
        const bool lettered = code == '"' || code == '\\' || code == '\n' || code == '\t';
        if (!lettered && code >= ' ' && (code < 0x7f || (code >= 0xa0 && !deceives(code))))
            continue;
        buffer_append(to, (struct slice){s.ptr + start, at - start});
        if (lettered)
            escape_byte(to, (char)code);
        else
            buffer_printf(to, "\\u%04x", (unsigned)code);
        start = at + length;
    }
    buffer_append(to, slice_skip(s, start));
    buffer_append(to, SLICE("\""));
}

size_t text_cell(struct buffer *to, struct slice s)
{
    const size_t start = buffer_length(to), columns = text_quote(to, s);
    if (s.len == 0 || buffer_length(to) - start != s.len + 2 || s.ptr[0] == ' ' ||
        s.ptr[0] == '(' || s.ptr[s.len - 1] == ' ' || memmem(s.ptr, s.len, "  ", 2))
        return columns;
    buffer_truncate(to, start);
    buffer_append(to, s);
    return columns - 2;
}
