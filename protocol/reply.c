#include "protocol/reply.h"

char *reply_long_header(char *to, char type, int64_t n)
{
    char digits[NUMBER_TEXT_MAX];
    const struct slice text = number_format(digits, n);
    *to++ = type;
    copy_bytes(to, text.ptr, text.len);
    to += text.len;
    *to++ = '\r';
    *to++ = '\n';
    return to;
}

void reply_map(struct reply *r, size_t pairs)
{
    reply_line(r, r->resp3 ? '%' : '*', (int64_t)(r->resp3 ? pairs : 2 * pairs));
}

void reply_set(struct reply *r, size_t count)
{
    reply_line(r, r->resp3 ? '~' : '*', (int64_t)count);
}

void reply_push(struct reply *r, size_t count)
{
    reply_line(r, r->resp3 ? '>' : '*', (int64_t)count);
}

void reply_array_at(struct reply *r, size_t start, size_t count)
{
    char header[REPLY_HEADER_MAX];
    const char *end = reply_header(header, '*', (int64_t)count);
    buffer_insert(&r->out, start, (struct slice){header, (size_t)(end - header)});
}

void reply_null(struct reply *r)
{
    buffer_append(&r->out, r->resp3 ? SLICE("_\r\n") : SLICE("$-1\r\n"));
}

void reply_null_array(struct reply *r)
{
    buffer_append(&r->out, r->resp3 ? SLICE("_\r\n") : SLICE("*-1\r\n"));
}

void reply_text(struct reply *r, const char *text)
{
    reply_bulk(r, slice_of(text));
}

void reply_text_field(struct reply *r, const char *name, const char *text)
{
    reply_text(r, name);
    reply_text(r, text);
}

void reply_count_field(struct reply *r, const char *name, size_t n)
{
    reply_text(r, name);
    reply_count(r, n);
}

static void write_line(struct reply *r, struct slice lead, struct slice text)
{
    buffer_append(&r->out, lead);
    buffer_append(&r->out, text);
    buffer_append(&r->out, SLICE("\r\n"));
}

void reply_verbatim_as(struct reply *r, const char format[3], struct slice text)
{
    const char lead[] = {format[0], format[1], format[2], ':'};
    const size_t lead_len = r->resp3 ? sizeof lead : 0;
    reply_line(r, r->resp3 ? '=' : '$', (int64_t)(lead_len + text.len));
    write_line(r, (struct slice){lead, lead_len}, text);
}

void reply_verbatim(struct reply *r, struct slice text)
{
    reply_verbatim_as(r, "txt", text);
}

void reply_boolean(struct reply *r, bool truth)
{
    if (r->resp3)
        buffer_append(&r->out, truth ? SLICE("#t\r\n") : SLICE("#f\r\n"));
    else
        reply_integer(r, truth);
}

void reply_simple(struct reply *r, char type, struct slice text)
{
    if (type == '(' && !r->resp3) /* a big number is a string in RESP2 */
        reply_line(r, '$', (int64_t)text.len);
    else
        buffer_append(&r->out, (struct slice){&type, 1});
    write_line(r, SLICE(""), text);
    for (size_t i = 0; !r->out.failed && i < text.len; i++)
        if (text.ptr[i] == '\r' || text.ptr[i] == '\n')
            r->out.data[r->out.end - 2 - text.len + i] = ' ';
}

void reply_double(struct reply *r, double d)
{
    char digits[NUMBER_TEXT_MAX];
    const struct slice text = number_format_double(digits, d);
    if (r->resp3)
        write_line(r, SLICE(","), text);
    else
        reply_bulk(r, text);
}

void reply_status(struct reply *r, const char *text)
{
    write_line(r, SLICE("+"), slice_of(text));
}

void reply_error(struct reply *r, const char *format, ...)
{
    struct buffer *out = &r->out;
    const size_t start = buffer_length(out);
    buffer_append(out, SLICE("-"));
    va_list args;
    va_start(args, format);
    buffer_vprintf(out, format, args);
    va_end(args);
    for (size_t i = out->start + start; i < out->end; i++)
        if ((unsigned char)out->data[i] < ' ' || out->data[i] == '\x7f')
            out->data[i] = ' ';
    buffer_append(out, SLICE("\r\n"));
}
