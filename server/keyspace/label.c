#include "server/keyspace/label.h"

enum { ZERO = 0x80, MINUS_ONE = ZERO - 1 }; /* first bytes */

struct slice label_encode(char to[LABEL_BYTES_MAX], struct label label)
{
    const bool negative = label.whole < 0;
    const uint64_t bits = (uint64_t)label.whole, magnitude = negative ? ~bits : bits;
    const size_t digits = magnitude ? 8 - (size_t)__builtin_clzll(magnitude) / 8 : 0;
    to[0] = (char)(negative ? MINUS_ONE - digits : ZERO + digits);
    store_be64(to + 1, digits ? bits << (8 * (8 - digits)) : 0);
    if (label.fraction == 0)
        return (struct slice){to, 1 + digits};
    store_be64(to + 1 + digits, label.fraction);
    return (struct slice){to, 1 + digits + 8};
}

struct label label_decode(struct slice bytes)
{
    const size_t first = (uint8_t)bytes.ptr[0];
    const bool negative = first < ZERO;
    const size_t digits = min_size(negative ? MINUS_ONE - first : first - ZERO, bytes.len - 1);
    uint64_t bits = negative ? UINT64_MAX : 0;
    for (size_t i = 1; i <= digits; i++)
        bits = bits << 8 | (uint8_t)bytes.ptr[i];
    const struct slice fraction = slice_skip(bytes, 1 + digits);
    return (struct label){(int64_t)bits, fraction.len == 8 ? load_be64(fraction.ptr) : 0};
}

bool label_is_legal(struct slice bytes)
{
    const int64_t far = (int64_t)1 << LABEL_FRACTION_BITS;
    if (bytes.len == 0 || bytes.len > LABEL_BYTES_MAX)
        return false;
    char again[LABEL_BYTES_MAX];
    const struct label label = label_decode(bytes);
    return label.whole > -far && label.whole < far && label.fraction < (uint64_t)far &&
           slice_equal(bytes, label_encode(again, label));
}
