/*
 * What PUBLISH or SPUBLISH sends. As the payload of a FRAME_MESSAGE:
 *
 *     number (8)  sharded (1)  the channel's length (8)  channel  text
 */
#ifndef ORDIS_SERVER_CODEC_MESSAGE_H
#define ORDIS_SERVER_CODEC_MESSAGE_H

#include "base/buffer.h"

enum { MESSAGE_HEADER = 17 };

struct message {
    struct slice channel, text;
    uint64_t number; /* they ascend within a history */
    bool sharded;
};

static inline size_t message_size(const struct message *m)
{
    return MESSAGE_HEADER + m->channel.len + m->text.len;
}

static inline void message_encode(struct buffer *to, const struct message *m)
{
    char header[MESSAGE_HEADER];
    store_be64(header, m->number);
    header[8] = (char)m->sharded;
    store_be64(header + 9, m->channel.len);
    buffer_append(to, (struct slice){header, sizeof header});
    buffer_append(to, m->channel);
    buffer_append(to, m->text);
}

/* The message points into the bytes. */
static inline bool message_decode(struct slice bytes, struct message *m)
{
    const struct slice rest = slice_skip(bytes, MESSAGE_HEADER);
    if (bytes.len < MESSAGE_HEADER || load_be64(bytes.ptr + 9) > rest.len)
        return false;
    m->number = load_be64(bytes.ptr);
    m->sharded = bytes.ptr[8] != 0;
    m->channel = slice_take(rest, load_be64(bytes.ptr + 9));
    m->text = slice_skip(rest, m->channel.len);
    return true;
}

#endif
