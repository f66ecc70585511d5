/* Replies, written in RESP2 or RESP3. Callers say what they mean; the version picks the form. */
#ifndef ORDIS_PROTOCOL_REPLY_H
#define ORDIS_PROTOCOL_REPLY_H

#include "base/buffer.h"
#include "base/number.h"

/* If out.failed, part of a reply is missing and the stream is no longer of use. */
struct reply {
    struct buffer out;
    bool resp3;
};

enum { REPLY_HEADER_MAX = 1 + NUMBER_TEXT_MAX + 2 };

char *reply_long_header(char *to, char type, int64_t n);

/* Writes a line such as "$5\r\n" and returns its end. */
static inline char *reply_header(char *to, char type, int64_t n)
{
    if ((uint64_t)n >= 100)
        return reply_long_header(to, type, n);
    const unsigned small = (unsigned)n;
    to[0] = type;
    to[1] = (char)('0' + small / 10);
    to += small >= 10;
    to[1] = (char)('0' + small % 10);
    to[2] = '\r';
    to[3] = '\n';
    return to + 4;
}

static inline void reply_line(struct reply *r, char type, int64_t n)
{
    char *to = buffer_room(&r->out, REPLY_HEADER_MAX);
    if (to)
        r->out.end = (size_t)(reply_header(to, type, n) - r->out.data);
}

static inline void reply_bulk(struct reply *r, struct slice bytes)
{
    char *to = buffer_room(&r->out, REPLY_HEADER_MAX + bytes.len + 2);
    if (!to)
        return;
    to = reply_header(to, '$', (int64_t)bytes.len);
    r->out.end = (size_t)(to + bytes.len + 2 - r->out.data);
    copy_bytes(to, bytes.ptr, bytes.len);
    to[bytes.len] = '\r';
    to[bytes.len + 1] = '\n';
}

static inline void reply_integer(struct reply *r, int64_t n)
{
    reply_line(r, ':', n);
}

static inline void reply_count(struct reply *r, size_t n)
{
    reply_line(r, ':', (int64_t)n);
}

static inline void reply_ok(struct reply *r)
{
    buffer_append(&r->out, SLICE("+OK\r\n"));
}

/* Each is followed by its elements; a map by two for each pair. */
static inline void reply_array(struct reply *r, size_t count)
{
    reply_line(r, '*', (int64_t)count);
}

void reply_map(struct reply *r, size_t pairs);
void reply_set(struct reply *r, size_t count);
void reply_push(struct reply *r, size_t count);
/* For an array counted as it is written: its elements began when r->out was `start` bytes long. */
void reply_array_at(struct reply *r, size_t start, size_t count);

/* RESP2 has two kinds of nothing. */
void reply_null(struct reply *r);
void reply_null_array(struct reply *r);

/* A bulk string. */
void reply_text(struct reply *r, const char *text);
/* A name and its value, in a map. */
void reply_text_field(struct reply *r, const char *name, const char *text);
void reply_count_field(struct reply *r, const char *name, size_t n);
/* Text for people, which redis-cli prints as it is. */
void reply_verbatim(struct reply *r, struct slice text);
/* The same, in a format that three letters name. */
void reply_verbatim_as(struct reply *r, const char format[3], struct slice text);
void reply_boolean(struct reply *r, bool truth);
/* A line of type '+', '-' or '(' whose text may be any bytes: line breaks become spaces. */
void reply_simple(struct reply *r, char type, struct slice text);
void reply_double(struct reply *r, double d);
/* The text must be a single line. */
void reply_status(struct reply *r, const char *text);
/* Starts with a code such as ERR. Control bytes become spaces, so it may quote a client. */
__attribute__((format(printf, 2, 3))) void reply_error(struct reply *r, const char *format, ...);

/* The arguments for a "%.*s" that shows the start of a client's bytes. */
#define SHOWN(s) (int)min_size((s).len, 128), (s).ptr

#endif
