/* Strings as bits, taken one at a time. */
#include "tests/fuzz/commands/model.h"

static bool bit_of(struct slice string, size_t at)
{
    return at / 8 < string.len && (unsigned char)string.ptr[at / 8] & 0x80 >> at % 8;
}

static void ask_about_bit(struct story *s)
{
    const bool sets = pick(s, 3), bit = pick(s, 2);
    put(s, sets ? "SETBIT" : "GETBIT");
    struct entry *e = put_key_of(s, STRING);
    const size_t at = (size_t)pick(s, 256) * 19;
    put(s, "%zu", at);
    if (sets)
        put(s, "%d", bit);
    if (expect_wrong_type(s, is_other(e, STRING)))
        return;
    reply_count(&s->expected, bit_of(e->string, at));
    if (!sets)
        return;
    const size_t len = max_size(e->string.len, at / 8 + 1);
    unsigned char *bytes = story_alloc(s, len);
    if (e->string.ptr)
        memcpy(bytes, e->string.ptr, e->string.len);
    if (bit != bit_of(e->string, at))
        bytes[at / 8] ^= (unsigned char)(0x80 >> at % 8);
    e->string = (struct slice){(const char *)bytes, len};
}

static void ask_about_span(struct story *s)
{
    const bool counts = pick(s, 2), bit = counts || pick(s, 2);
    put(s, counts ? "BITCOUNT" : "BITPOS");
    const struct entry *e = put_key_of(s, STRING);
    const size_t first = pick(s, 256), last = first + (size_t)pick(s, 256) * 17;
    if (!counts)
        put(s, "%d", bit);
    put(s, "%zu %zu BIT", first, last);
    if (expect_wrong_type(s, is_other(e, STRING)))
        return;
    int64_t count = 0, position = exists(e) || bit ? -1 : 0;
    for (size_t at = first; at <= last && at < 8 * e->string.len; at++)
        if (bit_of(e->string, at) == bit && count++ == 0)
            position = (int64_t)at;
    reply_integer(&s->expected, counts ? count : position);
}

static void ask_combine(struct story *s)
{
    enum { AND, OR, XOR, NOT, WAYS };
    const unsigned way = pick(s, WAYS);
    put(s, "BITOP %s", (const char *[]){"AND", "OR", "XOR", "NOT"}[way]);
    struct entry *to = put_key(s);
    const struct entry *left = put_key_of(s, STRING);
    const struct entry *right = way == NOT ? left : put_key_of(s, STRING);
    if (expect_wrong_type(s, is_other(left, STRING) || is_other(right, STRING)))
        return;
    const size_t len = max_size(left->string.len, right->string.len);
    unsigned char *bytes = story_alloc(s, len);
    for (size_t at = 0; at < 8 * len; at++) {
        const bool a = bit_of(left->string, at), b = bit_of(right->string, at);
        if ((const bool[]){a && b, a || b, a != b, !a}[way])
            bytes[at / 8] |= (unsigned char)(0x80 >> at % 8);
    }
    *to = len > 0 ? (struct entry){.string = {(const char *)bytes, len}} : (struct entry){0};
    reply_count(&s->expected, len);
}

void ask_about_bits(struct story *s)
{
    static void (*const asks[])(struct story *) = {ask_about_bit, ask_about_span, ask_combine};
    asks[pick(s, COUNT_OF(asks))](s);
}
