/*
 * Effects travel in frames, and a frame counts whole or not at all.
 *
 *     kind (1)  length (7)  checksum of the payload (8)  checksum of those 16 bytes (8)  payload
 *
 * The second checksum has a seed. A log seeds it with its salt and the frame's offset, so that no
 * value, not even a copy of the log itself, can pass for a frame.
 */
#ifndef ORDIS_SERVER_CODEC_FRAME_H
#define ORDIS_SERVER_CODEC_FRAME_H

#include "base/buffer.h"

enum { FRAME_HEADER = 24 };

enum frame_kind {
    FRAME_CHANGES = 'C',  /* whole commands and transactions, or nothing */
    FRAME_SNAPSHOT = 'S', /* a slice of a walk over the keys */
    FRAME_HISTORY = 'H',  /* in a log only: where in which history the data is */
    FRAME_END = 'E',      /* to a replica only: the walk is over */
    FRAME_MESSAGE = 'M',  /* to a replica only: what was published on a channel */
};

struct frame {
    enum frame_kind kind;
    struct slice payload;
    uint64_t checksum;
};

uint64_t checksum_of(struct slice bytes, uint64_t seed);

struct frame frame_of(enum frame_kind kind, struct slice payload);
void frame_write_header(char to[FRAME_HEADER], const struct frame *f, uint64_t seed);
/* Fills in all but payload.ptr, even when it returns false because the header is not sound. */
bool frame_read_header(const char from[FRAME_HEADER], uint64_t seed, struct frame *f);
/* Whether the payload is the one that the header meant. */
bool frame_is_intact(const struct frame *f);

/* For a stream: makes room for a header, and returns where. The payload is appended next. */
size_t frame_begin(struct buffer *b);
void frame_end(struct buffer *b, size_t start, enum frame_kind kind);

#endif
