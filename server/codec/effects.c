#include "server/codec/effects.h"

#include <math.h>

enum { VARINT_MAX = 10 };

/* After its kind, an effect has these fields, in this order. */
static const struct layout {
    bool key;
    uint32_t bytes_max; /* 0 if it has no bytes */
    enum { NO_NUMBER, VARINT, SCORE } number;
} layouts[] = {
    [EFFECT_SET] = {true, STRING_MAX, VARINT},
    [EFFECT_PATCH] = {true, STRING_MAX, VARINT},
    [EFFECT_DEADLINE] = {true, 0, VARINT},
    [EFFECT_DELETE] = {true, 0, NO_NUMBER},
    [EFFECT_DELETE_RANGE] = {true, KEY_MAX, NO_NUMBER},
    [EFFECT_FLUSH] = {false, 0, NO_NUMBER},
    [EFFECT_ZADD] = {true, KEY_MAX, SCORE},
    [EFFECT_ZREM] = {true, KEY_MAX, NO_NUMBER},
};

static char *put_varint(char *to, uint64_t n)
{
    for (; n >= 0x80; n >>= 7)
        *to++ = (char)(n | 0x80);
    *to++ = (char)n;
    return to;
}

static char *put_bytes(char *to, struct slice bytes)
{
    to = put_varint(to, bytes.len);
    copy_bytes(to, bytes.ptr, bytes.len);
    return to + bytes.len;
}

void effect_encode(void *buffer, const struct effect *effect)
{
    struct buffer *b = buffer;
    const struct layout *layout = &layouts[effect->kind];
    char *to = buffer_room(b, 1 + 3 * VARINT_MAX + effect->key.len + effect->bytes.len);
    if (!to)
        return;
    *to++ = (char)effect->kind;
    if (layout->key)
        to = put_bytes(to, effect->key);
    if (layout->bytes_max)
        to = put_bytes(to, effect->bytes);
    /* `offset` stands for whichever member of the union the effect has. */
    if (layout->number == VARINT)
        to = put_varint(to, effect->offset);
    if (layout->number == SCORE) {
        store_be64(to, effect->offset);
        to += SCORE_BYTES;
    }
    b->end = (size_t)(to - b->data);
}

/* Numbers are below 2^63, so nine bytes at most. */
static inline bool take_varint(struct slice *bytes, uint64_t *n)
{
    *n = 0;
    for (size_t i = 0; i < bytes->len && i < 9; i++) {
        *n |= (uint64_t)(bytes->ptr[i] & 0x7f) << (7 * i);
        if (!(bytes->ptr[i] & 0x80)) {
            *bytes = (struct slice){bytes->ptr + i + 1, bytes->len - i - 1};
            return true;
        }
    }
    return false;
}

static inline bool take_bytes(struct slice *bytes, size_t most, struct slice *taken)
{
    uint64_t len;
    if (!take_varint(bytes, &len) || len > most || len > bytes->len)
        return false;
    *taken = (struct slice){bytes->ptr, len};
    *bytes = (struct slice){bytes->ptr + len, bytes->len - len};
    return true;
}

bool effect_decode(struct slice *bytes, struct effect *effect)
{
    if (bytes->len == 0 || bytes->ptr[0] < EFFECT_SET || bytes->ptr[0] > EFFECT_ZREM)
        return false;
    *effect = (struct effect){(enum effect_kind)bytes->ptr[0], SLICE(""), SLICE(""), .offset = 0};
    const struct layout *layout = &layouts[effect->kind];
    struct slice rest = slice_skip(*bytes, 1);
    if ((layout->key && !take_bytes(&rest, KEY_MAX, &effect->key)) ||
        (layout->bytes_max && !take_bytes(&rest, layout->bytes_max, &effect->bytes)) ||
        (layout->number == VARINT && !take_varint(&rest, &effect->offset)))
        return false;
    if (layout->number == SCORE) {
        if (rest.len < SCORE_BYTES)
            return false;
        effect->offset = load_be64(rest.ptr);
        rest = slice_skip(rest, SCORE_BYTES);
    }
    *bytes = rest;
    return effect->kind == EFFECT_PATCH ? effect->offset + effect->bytes.len <= STRING_MAX
                                        : layout->number != SCORE || !isnan(effect->score);
}

bool effects_are_sound(struct slice bytes)
{
    struct effect effect;
    while (bytes.len > 0)
        if (!effect_decode(&bytes, &effect))
            return false;
    return true;
}

bool effects_apply(struct keyspace *ks, struct slice bytes, bool in_order)
{
    struct effect effects[TREE_BATCH];
    size_t n;
    do {
        n = 0;
        while (n < TREE_BATCH && effect_decode(&bytes, &effects[n]))
            n++;
        if (!keyspace_apply_batch(ks, effects, n, in_order))
            return false;
    } while (n == TREE_BATCH);
    return true;
}
