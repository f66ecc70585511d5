#include "server/codec/effects.h"

#include <math.h>

#include "server/keyspace/label.h"
#include "server/keyspace/zset.h"

enum { VARINT_MAX = 10, REPEATS_KEY = 0x80 };

/* After its kind, an effect has these fields, in this order. */
static const struct layout {
    /* A KEY_OF_MEMBER may be left out after another such. */
    enum { NO_SUCH_KIND, NO_KEY, KEY, KEY_OF_MEMBER } key;
    uint32_t bytes_max; /* 0 if it has no bytes */
    enum { NO_NUMBER, VARINT, SCORE } number;
    uint32_t value_max; /* 0 if it has no value */
} layouts[] = {
    [EFFECT_SET] = {KEY, STRING_MAX, VARINT, 0},
    [EFFECT_PATCH] = {KEY, STRING_MAX, VARINT, 0},
    [EFFECT_DEADLINE] = {KEY, 0, VARINT, 0},
    [EFFECT_DELETE] = {KEY, 0, NO_NUMBER, 0},
    [EFFECT_DELETE_RANGE] = {KEY, KEY_MAX, NO_NUMBER, 0},
    [EFFECT_FLUSH] = {NO_KEY, 0, NO_NUMBER, 0},
    [EFFECT_ZADD] = {KEY_OF_MEMBER, KEY_MAX, SCORE, 0},
    [EFFECT_ZREM] = {KEY_OF_MEMBER, KEY_MAX, NO_NUMBER, 0},
    [EFFECT_RENAME] = {KEY, KEY_MAX, NO_NUMBER, 0},
    [EFFECT_HSET] = {KEY_OF_MEMBER, KEY_MAX, NO_NUMBER, STRING_MAX},
    [EFFECT_SADD] = {KEY_OF_MEMBER, KEY_MAX, NO_NUMBER, 0},
    [EFFECT_LSET] = {KEY_OF_MEMBER, LABEL_BYTES_MAX, NO_NUMBER, STRING_MAX},
    [EFFECT_REMOVE] = {KEY_OF_MEMBER, KEY_MAX, NO_NUMBER, 0},
    [EFFECT_REMOVE_RANGE] = {KEY_OF_MEMBER, KEY_MAX, NO_NUMBER, KEY_MAX},
    [EFFECT_ZREM_RANGE] = {KEY_OF_MEMBER, SCORE_BYTES + KEY_MAX, NO_NUMBER, SCORE_BYTES + KEY_MAX},
    [EFFECT_DATABASE] = {NO_KEY, 0, VARINT, 0},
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
    char *to = buffer_room(b, 1 + 3 * VARINT_MAX + key_len + effect->bytes.len + effect->value.len);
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
    if (layout->value_max)
        to = put_bytes(to, effect->value);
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

static bool is_place(struct slice bytes)
{
    return bytes.len >= SCORE_BYTES && !isnan(zset_decode_score(bytes));
}

static inline bool is_in_range(const struct effect *effect)
{
    switch (effect->kind) {
    case EFFECT_PATCH:
        return effect->offset + effect->bytes.len <= STRING_MAX;
    case EFFECT_ZADD:
        return !isnan(effect->score);
    case EFFECT_ZREM_RANGE:
        return is_place(effect->bytes) && is_place(effect->value);
    case EFFECT_LSET:
        return label_is_legal(effect->bytes);
    case EFFECT_DATABASE:
        return effect->database < DATABASES_MAX;
    default:
        return true;
    }
}

bool effect_decode(struct effect_reader *r, struct effect *effect)
{
    const unsigned first = r->rest.len > 0 ? (uint8_t)r->rest.ptr[0] : 0;
    const unsigned kind = first & ~(unsigned)REPEATS_KEY;
    if (kind >= COUNT_OF(layouts) || layouts[kind].key == NO_SUCH_KIND)
        return false;
    const struct layout *layout = &layouts[kind];
    const bool repeats_key = first & REPEATS_KEY;
    if (repeats_key && !(layout->key == KEY_OF_MEMBER && r->key.ptr))
        return false;

    *effect = (struct effect){.kind = (enum effect_kind)kind,
                              .key = repeats_key ? r->key : SLICE(""),
                              .bytes = SLICE(""),
                              .value = SLICE(""),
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
    if ((layout->value_max && !take_bytes(&rest, layout->value_max, &effect->value)) ||
        !is_in_range(effect))
        return false;
    r->rest = rest;
    r->key = layout->key == KEY_OF_MEMBER ? effect->key : (struct slice){0};
    if (effect->kind == EFFECT_DATABASE)
        r->database = effect->database;
    return true;
}

struct effects_needs effects_survey(struct slice bytes)
{
    struct effect_reader reader = {.rest = bytes};
    struct effects_needs needs = {FORMAT_1, .databases = 1};
    for (struct effect effect; effect_decode(&reader, &effect);) {
        if (effect.repeats_key || effect.kind >= EFFECT_RENAME)
            needs.version = FORMAT_2;
        needs.databases = max_size(needs.databases, reader.database + 1);
    }
    if (reader.rest.len > 0 || reader.database != 0)
        needs.version = FORMAT_NONE;
    return needs;
}

bool effects_apply(struct dataset *d, struct slice bytes, bool in_order)
{
    struct effect_reader reader = {.rest = bytes};
    struct effect effects[TREE_BATCH];
    for (bool more = true; more;) {
        const size_t database = reader.database;
        size_t n = 0;
        while (n < TREE_BATCH && (more = effect_decode(&reader, &effects[n])) &&
               effects[n].kind != EFFECT_DATABASE)
            n++;
        if (!dataset_grow(d, database + 1) ||
            !keyspace_apply_batch(dataset_database(d, database), effects, n, in_order))
            return false;
    }
    dataset_purge(d, 0);
    return true;
}

void effects_tell_walk(struct walk *w, struct slice bytes)
{
    struct effect_reader reader = {.rest = bytes};
    for (struct effect effect; effect_decode(&reader, &effect);)
        if (effect.kind == EFFECT_RENAME)
            walk_follow_rename(w, reader.database, effect.bytes, effect.key);
}
