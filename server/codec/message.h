/* What PUBLISH sends, as the payload of a FRAME_MESSAGE: the channel's length (8), it, the text. */
#ifndef ORDIS_SERVER_CODEC_MESSAGE_H
#define ORDIS_SERVER_CODEC_MESSAGE_H

#include "base/buffer.h"

struct message {
    struct slice channel, text;
};

static inline size_t message_size(const struct message *m)
{
    return sizeof(uint64_t) + m->channel.len + m->text.len;
}

static inline void message_encode(struct buffer *to, const struct message *m)
{
    char length[sizeof(uint64_t)];
    store_be64(length, m->channel.len);
    buffer_append(to, (struct slice){length, sizeof length});
    buffer_append(to, m->channel);
    buffer_append(to, m->text);
}

/* The message points into the bytes. */
static inline bool message_decode(struct slice bytes, struct message *m)
{
    const struct slice rest = slice_skip(bytes, sizeof(uint64_t));
    if (bytes.len < sizeof(uint64_t) || load_be64(bytes.ptr) > rest.len)
        return false;
    m->channel = slice_take(rest, load_be64(bytes.ptr));
    m->text = slice_skip(rest, m->channel.len);
    return true;
}

#endif
