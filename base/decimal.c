#include "base/decimal.h"

static const uint64_t powers_of_ten[DECIMAL_PLACES + 1] = {
    1,
    10,
    100,
    1000,
    10000,
    100000,
    1000000,
    10000000,
    100000000,
    1000000000,
    10000000000,
    100000000000,
    1000000000000,
    10000000000000,
    100000000000000,
    1000000000000000,
    10000000000000000,
    100000000000000000,
    1000000000000000000,
};

/* ---- Reading ---- */

/* A number without its sign, as it is spelt. */
struct spelling {
    struct slice whole, fraction;
    uint64_t digits; /* of both, if there are few enough */
    int64_t exponent;
};

/* Returns whether it was a minus. */
static inline bool take_sign(struct slice *text)
{
    const bool is_minus = text->len > 0 && text->ptr[0] == '-';
    *text = slice_skip(*text, is_minus || (text->len > 0 && text->ptr[0] == '+'));
    return is_minus;
}

/* Appends them to *number, which may wrap. */
static inline struct slice take_digits(struct slice *text, uint64_t *number)
{
    struct slice digits = {text->ptr, 0};
    for (; digits.len < text->len; digits.len++) {
        const unsigned digit = (unsigned)(digits.ptr[digits.len] - '0');
        if (digit > 9)
            break;
        *number = *number * 10 + digit;
    }
    *text = slice_skip(*text, digits.len);
    return digits;
}

static bool parse_exponent(struct slice text, int64_t *exponent)
{
    enum { BEYOND_ANY_DIGIT = 2 * DECIMAL_SOURCE_MAX };
    if (ascii_lower(text.ptr[0]) != 'e')
        return false;
    text = slice_skip(text, 1);
    const bool is_negative = take_sign(&text);
    const struct slice digits = take_digits(&text, &(uint64_t){0});
    size_t size = 0;
    for (size_t i = 0; i < digits.len; i++)
        size = min_size(size * 10 + (size_t)(digits.ptr[i] - '0'), BEYOND_ANY_DIGIT);
    *exponent = is_negative ? -(int64_t)size : (int64_t)size;
    return digits.len > 0 && text.len == 0;
}

/* The digit that counts 10^place. */
static int digit_at(const struct spelling *s, int64_t place)
{
    const int64_t i = (int64_t)s->whole.len - 1 + s->exponent - place;
    if (i < 0 || (size_t)i >= s->whole.len + s->fraction.len)
        return 0;
    return ((size_t)i < s->whole.len ? s->whole.ptr[i]
                                     : s->fraction.ptr[(size_t)i - s->whole.len]) -
           '0';
}

static bool has_digits_between(const struct spelling *s, int64_t lowest, int64_t highest)
{
    for (int64_t place = lowest; place <= highest; place++)
        if (digit_at(s, place) != 0)
            return true;
    return false;
}

__attribute__((noinline)) static bool evaluate(const struct spelling *s, decimal *d)
{
    const int64_t highest = (int64_t)s->whole.len - 1 + s->exponent;
    const int64_t lowest = s->exponent - (int64_t)s->fraction.len;
    if (has_digits_between(s, DECIMAL_WHOLE_DIGITS, highest))
        return false;
    *d = 0;
    for (int64_t place = DECIMAL_WHOLE_DIGITS - 1; place >= -DECIMAL_PLACES; place--)
        *d = *d * 10 + digit_at(s, place);
    const int next = digit_at(s, -DECIMAL_PLACES - 1);
    if (next > 5 ||
        (next == 5 && (*d % 2 == 1 || has_digits_between(s, lowest, -DECIMAL_PLACES - 2))))
        ++*d;
    return true;
}

bool decimal_parse(struct slice text, decimal *d)
{
    if (text.len > DECIMAL_SOURCE_MAX)
        return false;
    const bool is_negative = take_sign(&text);
    struct spelling s = {.fraction = SLICE("")};
    s.whole = take_digits(&text, &s.digits);
    if (text.len > 0 && text.ptr[0] == '.') {
        text = slice_skip(text, 1);
        s.fraction = take_digits(&text, &s.digits);
    }
    const size_t digits = s.whole.len + s.fraction.len;
    if (digits == 0 || (text.len > 0 && !parse_exponent(text, &s.exponent)))
        return false;
    if (s.exponent == 0 && digits <= DECIMAL_WHOLE_DIGITS && s.fraction.len <= DECIMAL_PLACES)
        *d = (decimal)s.digits * powers_of_ten[DECIMAL_PLACES - s.fraction.len];
    else if (!evaluate(&s, d))
        return false;
    *d = is_negative ? -*d : *d;
    return true;
}

/* ---- Sums ---- */

/* Leaves its size, and returns whether it was negative. */
static bool take_sum_sign(struct decimal_sum *sum)
{
    const uint64_t *words = sum->words;
    if (words[2] >> 63 == 0)
        return false;
    *sum = decimal_add((struct decimal_sum){{~words[0], ~words[1], ~words[2]}}, decimal_widen(1));
    return true;
}

/* Of a sum that is not negative. Returns the remainder. */
static uint64_t divide(struct decimal_sum *sum, uint64_t divisor)
{
    uint64_t remainder = 0;
    for (size_t i = COUNT_OF(sum->words); i-- > 0;) {
        const decimal_bits part = (decimal_bits)remainder << 64 | sum->words[i];
        sum->words[i] = (uint64_t)(part / divisor);
        remainder = (uint64_t)(part % divisor);
    }
    return remainder;
}

decimal decimal_mean(struct decimal_sum sum, uint64_t count)
{
    const bool is_negative = take_sum_sign(&sum);
    const uint64_t above = divide(&sum, count), below = count - above;
    decimal mean = (decimal)((decimal_bits)sum.words[1] << 64 | sum.words[0]);
    if (above > below || (above == below && mean % 2 == 1))
        mean++;
    return is_negative ? -mean : mean;
}

struct slice decimal_format(char to[DECIMAL_TEXT_MAX], struct decimal_sum sum)
{
    const bool is_negative = take_sum_sign(&sum);
    char *const end = to + DECIMAL_TEXT_MAX, *at = end;
    uint64_t fraction = divide(&sum, powers_of_ten[DECIMAL_PLACES]);
    for (size_t i = 0; i < DECIMAL_PLACES; i++, fraction /= 10)
        if (at < end || fraction % 10 != 0)
            *--at = (char)('0' + fraction % 10);
    if (at < end)
        *--at = '.';
    do
        *--at = (char)('0' + divide(&sum, 10));
    while (sum.words[0] != 0 || sum.words[1] != 0 || sum.words[2] != 0);
    if (is_negative)
        *--at = '-';
    return (struct slice){at, (size_t)(end - at)};
}
