/* Bytes that grow at the back and are consumed from the front. */
#ifndef ORDIS_BASE_BUFFER_H
#define ORDIS_BASE_BUFFER_H

#include <stdarg.h>

#include "base/heap.h"
#include "base/slice.h"

/*
 * Start with {.heap = h}. An append that finds no memory is dropped and sets `failed`, which
 * stays set, so a writer may append freely and look once at the end.
 */
struct buffer {
    struct heap *heap;
    char *data;
    size_t start, end, capacity; /* the contents are data[start..end) */
    bool failed;
};

/* Frees the memory and leaves b empty, ready for use again. */
void buffer_fini(struct buffer *b);

/* On the same heap. Without memory it has `failed`. */
struct buffer buffer_copy(const struct buffer *b);

char *buffer_grow(struct buffer *b, size_t n);

/* Space for n more bytes, or NULL. Write into it, then add what was written to b->end. */
static inline char *buffer_room(struct buffer *b, size_t n)
{
    return b->capacity - b->end > n ? b->data + b->end : buffer_grow(b, n);
}

static inline size_t buffer_length(const struct buffer *b)
{
    return b->end - b->start;
}

/* Valid until the next append. */
static inline struct slice buffer_slice(const struct buffer *b)
{
    return b->data ? (struct slice){b->data + b->start, buffer_length(b)} : SLICE("");
}

static inline void buffer_append(struct buffer *b, struct slice bytes)
{
    char *to = buffer_room(b, bytes.len);
    if (to) {
        copy_bytes(to, bytes.ptr, bytes.len);
        b->end += bytes.len;
    }
}

/* Keeps only the first `length` bytes. */
static inline void buffer_truncate(struct buffer *b, size_t length)
{
    b->end = b->start + length;
}

/* Empties b and forgets a failure. Keeps its memory for next time, unless that is above `kept`. */
void buffer_reset(struct buffer *b, size_t kept);
/* Drops the first n bytes. */
void buffer_consume(struct buffer *b, size_t n);
/* Inserts bytes after the first `at` bytes of the contents. */
void buffer_insert(struct buffer *b, size_t at, struct slice bytes);

__attribute__((format(printf, 2, 3))) void buffer_printf(struct buffer *b, const char *format, ...);
__attribute__((format(printf, 2, 0))) void buffer_vprintf(struct buffer *b, const char *format,
                                                          va_list args);
/* Appends bytes in double quotes, as printable ASCII, with the escapes of an inline command. */
void buffer_quote(struct buffer *b, struct slice bytes);

#endif
