#include "base/buffer.h"

#include <stdio.h>

enum { SMALLEST = 128 };

void buffer_fini(struct buffer *b)
{
    heap_free(b->heap, b->data);
    *b = (struct buffer){.heap = b->heap};
}

char *buffer_grow(struct buffer *b, size_t n)
{
    const size_t length = buffer_length(b);
    /* Sliding is paid for by the bytes consumed since the last slide. */
    if (b->start > 0 && b->start >= length) {
        memmove(b->data, b->data + b->start, length);
        b->start = 0;
        b->end = length;
        if (b->capacity - b->end > n)
            return b->data + b->end;
    }
    const size_t capacity = max_size(b->end + n + SMALLEST, b->capacity + b->capacity / 2);
    char *data = n < SIZE_MAX / 4 ? heap_realloc(b->heap, b->data, capacity) : NULL;
    if (!data) {
        b->failed = true;
        return NULL;
    }
    b->data = data;
    b->capacity = capacity;
    return data + b->end;
}

void buffer_reset(struct buffer *b, size_t kept)
{
    if (b->capacity > kept || b->failed)
        buffer_fini(b);
    b->start = b->end = 0;
}

void buffer_consume(struct buffer *b, size_t n)
{
    b->start += n;
    if (b->start == b->end)
        b->start = b->end = 0;
}

void buffer_insert(struct buffer *b, size_t at, struct slice bytes)
{
    if (!buffer_room(b, bytes.len))
        return;
    char *gap = b->data + b->start + at;
    memmove(gap + bytes.len, gap, buffer_length(b) - at);
    memcpy(gap, bytes.ptr, bytes.len);
    b->end += bytes.len;
}

void buffer_vprintf(struct buffer *b, const char *format, va_list args)
{
    va_list again;
    va_copy(again, args);
    const int length = vsnprintf(NULL, 0, format, args);
    char *to = length < 0 ? NULL : buffer_room(b, (size_t)length + 1);
    if (to)
        b->end += (size_t)vsnprintf(to, (size_t)length + 1, format, again);
    va_end(again);
}

void buffer_printf(struct buffer *b, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    buffer_vprintf(b, format, args);
    va_end(args);
}

void buffer_quote(struct buffer *b, struct slice bytes)
{
    static const char special[] = "\"\\\n\r\t\a\b", letter[] = "\"\\nrtab";
    static const char hex[] = "0123456789abcdef";

    buffer_append(b, SLICE("\""));
    for (size_t i = 0; i < bytes.len; i++) {
        const unsigned char c = (unsigned char)bytes.ptr[i];
        const char *found = c ? strchr(special, c) : NULL;
        if (found)
            buffer_append(b, (struct slice){(char[]){'\\', letter[found - special]}, 2});
        else if (c < ' ' || c > '~')
            buffer_append(b, (struct slice){(char[]){'\\', 'x', hex[c >> 4], hex[c & 15]}, 4});
        else
            buffer_append(b, (struct slice){bytes.ptr + i, 1});
    }
    buffer_append(b, SLICE("\""));
}

struct buffer buffer_copy(const struct buffer *b)
{
    struct buffer copy = {.heap = b->heap};
    if (buffer_length(b) > 0)
        buffer_append(&copy, buffer_slice(b));
    return copy;
}
