#include "server/codec/effects.h"

#include <math.h>

enum { VARINT_MAX = 10, REPEATS_KEY = 0x80 };

/* After its kind, an effect has these fields, in this order. */
static const struct layout {
    enum { NO_KEY, KEY, KEY_OF_MEMBER } key; /* the last may be left out after another such */
    uint32_t bytes_max;                      /* 0 if it has no bytes */
    enum { NO_NUMBER, VARINT, SCORE } number;
} layouts[] = {
    [EFFECT_SET] = {KEY, STRING_MAX, VARINT},
    [EFFECT_PATCH] = {KEY, STRING_MAX, VARINT},
    [EFFECT_DEADLINE] = {KEY, 0, VARINT},
    [EFFECT_DELETE] = {KEY, 0, NO_NUMBER},
    [EFFECT_DELETE_RANGE] = {KEY, KEY_MAX, NO_NUMBER},
    [EFFECT_FLUSH] = {NO_KEY, 0, NO_NUMBER},
    [EFFECT_ZADD] = {KEY_OF_MEMBER, KEY_MAX, SCORE},
    [EFFECT_ZREM] = {KEY_OF_MEMBER, KEY_MAX, NO_NUMBER},
    [EFFECT_RENAME] = {KEY, KEY_MAX, NO_NUMBER},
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
    const size_t key_len = effect->repeats_key ? 0 : effect->key.len;
    char *to = buffer_room(b, 1 + 3 * VARINT_MAX + key_len + effect->bytes.len);
    if (!to)
        return;
    *to++ = (char)(effect->repeats_key ? effect->kind | REPEATS_KEY : effect->kind);
    if (layout->key != NO_KEY && !effect->repeats_key)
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

bool effect_decode(struct effect_reader *r, struct effect *effect)
{
    const unsigned first = r->rest.len > 0 ? (uint8_t)r->rest.ptr[0] : 0;
    const unsigned kind = first & ~(unsigned)REPEATS_KEY;
    if (kind < EFFECT_SET || kind >= COUNT_OF(layouts))
        return false;
    const struct layout *layout = &layouts[kind];
    const bool repeats_key = first & REPEATS_KEY;
    if (repeats_key && !(layout->key == KEY_OF_MEMBER && r->key.ptr))
        return false;

    *effect = (struct effect){.kind = (enum effect_kind)kind,
                              .key = repeats_key ? r->key : SLICE(""),
                              .bytes = SLICE(""),
                              .repeats_key = repeats_key};
    struct slice rest = slice_skip(r->rest, 1);
    if ((layout->key != NO_KEY && !repeats_key && !take_bytes(&rest, KEY_MAX, &effect->key)) ||
        (layout->bytes_max && !take_bytes(&rest, layout->bytes_max, &effect->bytes)) ||
        (layout->number == VARINT && !take_varint(&rest, &effect->offset)))
        return false;
    if (layout->number == SCORE) {
        if (rest.len < SCORE_BYTES)
            return false;
        effect->offset = load_be64(rest.ptr);
        rest = slice_skip(rest, SCORE_BYTES);
    }
    r->rest = rest;
    r->key = layout->key == KEY_OF_MEMBER ? effect->key : (struct slice){0};
    return effect->kind == EFFECT_PATCH ? effect->offset + effect->bytes.len <= STRING_MAX
                                        : layout->number != SCORE || !isnan(effect->score);
}

enum format_version effects_version(struct slice bytes)
{
    struct effect_reader reader = {.rest = bytes};
    enum format_version version = FORMAT_1;
    while (reader.rest.len > 0) {
        struct effect effect;
        if (!effect_decode(&reader, &effect))
            return FORMAT_NONE;
        if (effect.repeats_key || effect.kind >= EFFECT_RENAME)
            version = FORMAT_2;
    }
    return version;
}

bool effects_apply(struct keyspace *ks, struct slice bytes, bool in_order)
{
    struct effect_reader reader = {.rest = bytes};
    struct effect effects[TREE_BATCH];
    size_t n;
    do {
        n = 0;
        while (n < TREE_BATCH && effect_decode(&reader, &effects[n]))
            n++;
        if (!keyspace_apply_batch(ks, effects, n, in_order))
            return false;
    } while (n == TREE_BATCH);
    return true;
}

void effects_tell_walk(struct walk *w, struct slice bytes)
{
    struct effect_reader reader = {.rest = bytes};
    for (struct effect effect; effect_decode(&reader, &effect);)
        if (effect.kind == EFFECT_RENAME)
            walk_follow_rename(w, effect.bytes, effect.key);
}
