/*
 * Decimal numbers in fixed point, whose sums are exact: 0.1 + 0.2 is 0.3, in whatever order numbers
 * are added and taken away again.
 */
#ifndef ORDIS_BASE_DECIMAL_H
#define ORDIS_BASE_DECIMAL_H

#include "base/slice.h"

enum {
    DECIMAL_PLACES = 18,
    DECIMAL_WHOLE_DIGITS = 19,
    DECIMAL_SOURCE_MAX = 500, /* a longer text is not read */
    DECIMAL_TEXT_MAX = 64,    /* room for any sum */
};

/* In units of 10^-DECIMAL_PLACES. */
__extension__ typedef __int128 decimal;
__extension__ typedef unsigned __int128 decimal_bits;

/* 192 bits in two's complement, the lowest first. That holds any 2^64 decimals. */
struct decimal_sum {
    uint64_t words[3];
};

/*
 * Digits with an optional sign, point and exponent, below 10^DECIMAL_WHOLE_DIGITS in size. They are
 * rounded half to even.
 */
bool decimal_parse(struct slice text, decimal *d);

static inline struct decimal_sum decimal_widen(decimal d)
{
    return (struct decimal_sum){
        {(uint64_t)d, (uint64_t)((decimal_bits)d >> 64), d < 0 ? UINT64_MAX : 0}};
}

static inline struct decimal_sum decimal_add(struct decimal_sum a, struct decimal_sum b)
{
    const decimal_bits low = (decimal_bits)a.words[1] << 64 | a.words[0];
    const decimal_bits sum = low + ((decimal_bits)b.words[1] << 64 | b.words[0]);
    return (struct decimal_sum){
        {(uint64_t)sum, (uint64_t)(sum >> 64), a.words[2] + b.words[2] + (sum < low)}};
}

/* Of `count` decimals, one at least, that have that sum. It is rounded half to even. */
decimal decimal_mean(struct decimal_sum sum, uint64_t count);
/* Writes into `to` and returns what it wrote, which has no exponent and no trailing zeros. */
struct slice decimal_format(char to[DECIMAL_TEXT_MAX], struct decimal_sum sum);

#endif
