#include "server/codec/frame.h"

#include <xxhash.h>

enum { LENGTH_BITS = 56 };

uint64_t checksum_of(struct slice bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.ptr, bytes.len, seed);
}

struct frame frame_of(enum frame_kind kind, struct slice payload)
{
    return (struct frame){kind, payload, checksum_of(payload, 0)};
}

void frame_write_header(char to[FRAME_HEADER], const struct frame *f, uint64_t seed)
{
    store_be64(to, (uint64_t)f->kind << LENGTH_BITS | f->payload.len);
    store_be64(to + 8, f->checksum);
    store_be64(to + 16, checksum_of((struct slice){to, 16}, seed));
}

static bool is_known(enum frame_kind kind)
{
    return kind == FRAME_CHANGES || kind == FRAME_SNAPSHOT || kind == FRAME_HISTORY ||
           kind == FRAME_END || kind == FRAME_MESSAGE;
}

bool frame_read_header(const char from[FRAME_HEADER], uint64_t seed, struct frame *f)
{
    const uint64_t word = load_be64(from), length = word & (((uint64_t)1 << LENGTH_BITS) - 1);
    *f = (struct frame){(enum frame_kind)(word >> LENGTH_BITS), {"", length}, load_be64(from + 8)};
    return is_known(f->kind) && load_be64(from + 16) == checksum_of((struct slice){from, 16}, seed);
}

bool frame_is_intact(const struct frame *f)
{
    return checksum_of(f->payload, 0) == f->checksum;
}

size_t frame_begin(struct buffer *b)
{
    static const char blank[FRAME_HEADER];
    const size_t start = buffer_length(b);
    buffer_append(b, (struct slice){blank, sizeof blank});
    return start;
}

void frame_end(struct buffer *b, size_t start, enum frame_kind kind)
{
    if (buffer_length(b) < start + FRAME_HEADER) /* for want of memory */
        return;
    const struct frame frame = frame_of(kind, slice_skip(buffer_slice(b), start + FRAME_HEADER));
    frame_write_header(b->data + b->start + start, &frame, 0);
}
