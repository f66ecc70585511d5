/* Numbers to and from text, against the C library. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/number.h"
#include "base/random.h"
#include "tests/trees/unit.h"

static void digits_of_every_length_are_read_and_all_else_refused(void **state)
{
    (void)state;
    struct random random = {1};
    for (size_t len = 1; len < 20; len++) {
        char text[20] = "";
        uint64_t n;
        for (size_t i = 0; i < len; i++)
            text[i] = (char)('0' + random_below(&random, 10));
        for (size_t at = 0; at < len; at++) {
            const char digit = text[at];
            for (int byte = 0; byte < 256; byte++) {
                text[at] = (char)byte;
                const bool parsed = number_parse_unsigned((struct slice){text, len}, &n);
                assert_int_equal(parsed, byte >= '0' && byte <= '9');
                assert_true(!parsed || n == strtoull(text, NULL, 10));
            }
            text[at] = digit;
        }
    }
}

static void integers_end_where_their_type_does(void **state)
{
    (void)state;
    uint64_t u;
    int64_t n;
    assert_true(number_parse_unsigned(SLICE("0018446744073709551615"), &u) && u == UINT64_MAX);
    assert_false(number_parse_unsigned(SLICE("18446744073709551616"), &u));
    assert_true(number_parse(SLICE("-9223372036854775808"), &n) && n == INT64_MIN);
    const char *const refused[] = {"9223372036854775808", "", "-", "-0", "007", "+1", " 1", "1 "};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(number_parse(slice_of(refused[i]), &n));
}

static size_t significant_digits(struct slice text)
{
    size_t first = SIZE_MAX, last = 0, place = 0;
    for (size_t i = 0; i < text.len && text.ptr[i] != 'e'; i++) {
        place += text.ptr[i] >= '0' && text.ptr[i] <= '9';
        if (text.ptr[i] >= '1' && text.ptr[i] <= '9')
            first = min_size(first, last = place);
    }
    return last - first + 1;
}

static void assert_shortest(double d)
{
    char digits[NUMBER_TEXT_MAX], shorter[64];
    const struct slice text = number_format_double(digits, d);
    double back = 0;
    assert_true(number_parse_double(text, &back));
    assert_memory_equal(&back, &d, sizeof d);
    if (fabs(d) < 1e17 && d == floor(d)) {
        snprintf(shorter, sizeof shorter, "%.0f", d);
        assert_true(slice_equal(text, slice_of(shorter)));
        return;
    }
    const int fewer = (int)significant_digits(text) - 1;
    snprintf(shorter, sizeof shorter, "%.*g", fewer, d);
    if (fewer > 0 && strtod(shorter, NULL) == d)
        fail_msg("%.*s could be %s", (int)text.len, text.ptr, shorter);
}

static void doubles_take_the_fewest_digits_that_read_back(void **state)
{
    (void)state;
    struct random random = {2};
    for (int i = 0; i < 20000; i++) {
        const uint64_t bits = random_next(&random);
        double any;
        memcpy(&any, &bits, sizeof any);
        if (isfinite(any))
            assert_shortest(any);
        assert_shortest((double)(1 + bits % 100000000) / pow(10, i % 12) * (i % 5 ? 1 : -1));
        assert_shortest((double)(1 + (bits >> (i % 16))));
    }
    for (int exponent = -1074; exponent < 1024; exponent++)
        assert_shortest(ldexp(1, exponent));
}

static void odd_doubles_are_spelt_as_in_redis(void **state)
{
    (void)state;
    char digits[NUMBER_TEXT_MAX];
    double d;
    const char *const kept[] = {"inf", "-inf", "-0", "0", "0.1", "-0.001", "1e+30", "1000000"};
    for (size_t i = 0; i < COUNT_OF(kept); i++) {
        assert_true(number_parse_double(slice_of(kept[i]), &d));
        assert_true(slice_equal(number_format_double(digits, d), slice_of(kept[i])));
    }
    const char *const refused[] = {"nan", "", " 1", "1 ", "1e999", "1e-999", "1,5"};
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        assert_false(number_parse_double(slice_of(refused[i]), &d));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(digits_of_every_length_are_read_and_all_else_refused),
        cmocka_unit_test(integers_end_where_their_type_does),
        cmocka_unit_test(doubles_take_the_fewest_digits_that_read_back),
        cmocka_unit_test(odd_doubles_are_spelt_as_in_redis),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
