#include "base/number.h"

#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t load_be32(const char *from)
{
    char word[8] = {0};
    memcpy(word + 4, from, 4);
    return load_be64(word);
}

/* Four to eight digits, all at once: pairs, then fours, then the whole. */
static bool parse_word(struct slice text, uint64_t *n)
{
    const uint64_t zeros = 0x3030303030303030, high = 0xf0f0f0f0f0f0f0f0;
    const unsigned spare = 8 * (8 - (unsigned)text.len);
    uint64_t word = load_be32(text.ptr) << (32 - spare) | load_be32(text.ptr + text.len - 4);
    word ^= zeros >> spare;
    if ((word | (word + 0x0606060606060606)) & high)
        return false;
    word = (word + (word >> 8) * 10) & 0x00ff00ff00ff00ff;
    word = (word + (word >> 16) * 100) & 0x0000ffff0000ffff;
    *n = (uint32_t)word + (word >> 32) * 10000;
    return true;
}

bool number_parse_unsigned(struct slice text, uint64_t *n)
{
    if (text.len >= 4 && text.len <= 8)
        return parse_word(text, n);
    uint64_t value = 0;
    for (size_t i = 0; i < text.len; i++) {
        const unsigned digit = (unsigned)(text.ptr[i] - '0');
        if (digit > 9 || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, digit, &value))
            return false;
    }
    *n = value;
    return text.len > 0;
}

bool number_parse(struct slice text, int64_t *n)
{
    const bool negative = text.len > 0 && text.ptr[0] == '-';
    const struct slice digits = slice_skip(text, negative);
    uint64_t magnitude;
    if (!number_parse_unsigned(digits, &magnitude) || (digits.ptr[0] == '0' && text.len > 1) ||
        magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *n = (int64_t)(negative ? 0 - magnitude : magnitude);
    return true;
}

/* Copies text for strtod, which wants a terminator and would skip leading space. */
static bool terminate(char to[LONG_DOUBLE_TEXT_MAX], struct slice text)
{
    if (text.len == 0 || text.len >= LONG_DOUBLE_TEXT_MAX || isspace((unsigned char)text.ptr[0]))
        return false;
    memcpy(to, text.ptr, text.len);
    to[text.len] = '\0';
    errno = 0;
    return true;
}

static bool representable(long double d)
{
    return !isnan(d) && !(errno == ERANGE && (isinf(d) || d == 0));
}

bool number_parse_double(struct slice text, double *d)
{
    int64_t whole;
    if (number_parse(text, &whole)) {
        *d = (double)whole;
        return true;
    }
    char copy[LONG_DOUBLE_TEXT_MAX], *end;
    if (!terminate(copy, text))
        return false;
    *d = strtod(copy, &end);
    return end == copy + text.len && representable(*d);
}

bool number_parse_long_double(struct slice text, long double *d)
{
    char copy[LONG_DOUBLE_TEXT_MAX], *end;
    if (!terminate(copy, text))
        return false;
    *d = strtold(copy, &end);
    return end == copy + text.len && representable(*d);
}

struct slice number_format(char to[NUMBER_TEXT_MAX], int64_t n)
{
    char *const end = to + NUMBER_TEXT_MAX, *at = end;
    uint64_t magnitude = n < 0 ? 0 - (uint64_t)n : (uint64_t)n;
    do
        *--at = (char)('0' + magnitude % 10);
    while (magnitude /= 10);
    if (n < 0)
        *--at = '-';
    return (struct slice){at, (size_t)(end - at)};
}

/*
 * Most scores are prices and the like: few digits, some behind the point. If d is the double
 * nearest to whole / 10^k with whole below 10^15, then that decimal is its shortest spelling.
 */
static bool format_short_decimal(char to[NUMBER_TEXT_MAX], double d, struct slice *text)
{
    const double magnitude = fabs(d);
    int64_t scale = 10;
    for (size_t k = 1; k <= 6 && magnitude >= 1e-4 && magnitude < 1e9; k++, scale *= 10) {
        const int64_t whole = (int64_t)(magnitude * (double)scale + 0.5);
        if ((double)whole / (double)scale != magnitude)
            continue;
        /* Leave a digit in front of the decimals, to be overwritten by the point. */
        const int64_t spread = whole / scale * scale * 10 + scale + whole % scale;
        const size_t length = number_format(to, spread).len + (whole < scale) + (d < 0);
        char *const start = to + NUMBER_TEXT_MAX - length;
        to[NUMBER_TEXT_MAX - k - 1] = '.';
        if (whole < scale)
            start[d < 0] = '0';
        if (d < 0)
            start[0] = '-';
        *text = (struct slice){start, length};
        return true;
    }
    return false;
}

/*
 * Just above a power of two doubles lie twice as far apart as below it, so when the nearest
 * 16 digits fall short, the next 16 up may still read back.
 */
static bool round_up_reads_back(char *text, double d)
{
    char *last = text + strcspn(text, "e") - 1;
    int exponent;
    if (fabs(frexp(d, &exponent)) != 0.5 || *last == '9')
        return false;
    ++*last;
    return strtod(text, NULL) == d;
}

struct slice number_format_double(char to[NUMBER_TEXT_MAX], double d)
{
    struct slice text;
    if (d == 0 && signbit(d))
        return SLICE("-0");
    if (fabs(d) < 1e17 && d == (double)(int64_t)d)
        return number_format(to, (int64_t)d);
    if (format_short_decimal(to, d, &text))
        return text;
    /* %g drops trailing zeros, so 15 digits stand for fewer too, unless d is subnormal. */
    for (int digits = fabs(d) < DBL_MIN ? 1 : DBL_DIG;; digits++) {
        const int length = snprintf(to, NUMBER_TEXT_MAX, "%.*g", digits, d);
        if (digits == DBL_DECIMAL_DIG || strtod(to, NULL) == d ||
            (digits == DBL_DIG + 1 && round_up_reads_back(to, d)))
            return (struct slice){to, (size_t)length};
    }
}

struct slice number_format_long_double(char to[LONG_DOUBLE_TEXT_MAX], long double d)
{
    struct slice text = {to, (size_t)snprintf(to, LONG_DOUBLE_TEXT_MAX, "%.17Lf", d)};
    while (to[text.len - 1] == '0')
        text.len--;
    if (to[text.len - 1] == '.')
        text.len--;
    return slice_equal(text, SLICE("-0")) ? SLICE("0") : text;
}
