/* The parts of ordis-bench that could be wrong without a server noticing. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

#include <cmocka.h>

#include "client/bench/histogram.h"
#include "client/bench/order.h"
#include "client/skim.h"

#define PEAR "$12\r\n*1\r\n-pear\r\n$\r\n"

static void replies_are_counted_wherever_reads_split_them(void **state)
{
    (void)state;
    const struct slice stream =
        SLICE("+OK\r\n:-5\r\n$-1\r\n*-1\r\n*0\r\n$0\r\n\r\n" PEAR PEAR PEAR
              "*3\r\n*2\r\n:1\r\n$-1\r\n*0\r\n*1\r\n*1\r\n$1\r\n\n\r\n"
              "*9\r\n" PEAR PEAR PEAR PEAR "$10\r\n0123456789\r\n" PEAR PEAR PEAR PEAR PEAR);
    for (size_t step = 1; step <= stream.len; step++) {
        struct skimmer s = {0};
        struct tally tally = {0};
        for (struct slice rest = stream; rest.len > 0; rest = slice_skip(rest, step))
            assert_int_equal(skim(&s, slice_take(rest, step), &tally), SKIM_OK);
        assert_int_equal(tally.replies, 12);
        assert_int_equal(tally.nils, 3);
        assert_int_equal(tally.empty_arrays, 2);
    }
}

static void a_reply_is_not_counted_before_its_last_byte(void **state)
{
    (void)state;
    const struct slice reply = SLICE("*8\r\n" PEAR PEAR PEAR PEAR PEAR PEAR PEAR PEAR);
    for (size_t n = 0; n <= reply.len; n++) {
        struct tally tally = {0};
        assert_int_equal(skim(&(struct skimmer){0}, slice_take(reply, n), &tally), SKIM_OK);
        assert_int_equal(tally.replies, n == reply.len);
    }
}

static void errors_and_other_protocols_stop_the_skim(void **state)
{
    (void)state;
    struct skimmer s = {0};
    struct tally tally = {0};
    assert_int_equal(skim(&s, SLICE("*2\r\n+OK\r\n-ERR ins"), &tally), SKIM_OK);
    assert_int_equal(skim(&s, SLICE("ide\r\n"), &tally), SKIM_ERROR_REPLY);
    assert_true(slice_equal((struct slice){s.line, s.held}, SLICE("-ERR inside")));

    const char *const others[] = {
        "HTTP/1.1 400\r\n",         "%1\r\n", "$\r\n", "$1x\r\n", "$-2\r\n", "\n",
        "*99999999999999999999\r\n"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_int_equal(skim(&(struct skimmer){0}, slice_of(others[i]), &tally), SKIM_MALFORMED);
}

static void quantiles_are_within_one_percent(void **state)
{
    (void)state;
    static struct histogram h;
    assert_int_equal(histogram_quantile(&h, 0.5), 0);
    for (uint64_t value = 1; value <= 100000; value++)
        histogram_add(&h, value, 3);
    assert_int_equal(histogram_quantile(&h, 0.001), 100);
    assert_in_range(histogram_quantile(&h, 0.5), 50000, 50500);
    assert_in_range(histogram_quantile(&h, 0.99), 99000, 99990);
    assert_int_equal(histogram_quantile(&h, 1), 100000);
    histogram_add(&h, UINT64_MAX, 1);
    assert_int_equal(histogram_quantile(&h, 1), UINT64_MAX);
}

static void ids_and_hex_are_spelled_as_printf_would(void **state)
{
    (void)state;
    struct random r = {1};
    for (int i = 0; i < 100000; i++) {
        const uint32_t n = (uint32_t)random_next(&r) >> (i % 32);
        char key[KEY_TEXT_MAX], wanted[KEY_TEXT_MAX];
        snprintf(wanted, sizeof wanted, "key:%012u", n);
        assert_true(slice_is(keys_spell(&(struct keys){.shape = SHAPE_IDS}, n, key), wanted));
        snprintf(wanted, sizeof wanted, "%016llx",
                 (unsigned long long)random_next(&(struct random){n}));
        assert_true(slice_is(keys_spell(&(struct keys){.shape = SHAPE_HEX}, n, key), wanted));
    }
}

static int descending(const void *a, const void *b)
{
    return *(const int *)b - *(const int *)a;
}

static void zipf_draws_follow_the_law(void **state)
{
    (void)state;
    enum { KEYS = 20, DRAWS = 400000 };
    const double skews[] = {0.5, 0.99, 1, 2};
    for (size_t s = 0; s < COUNT_OF(skews); s++) {
        struct order o;
        order_init(&o, &(struct options){.order = ORDER_ZIPF, .keys = KEYS, .skew = skews[s]},
                   &(struct keys){0});
        int drawn[KEYS] = {0};
        for (int i = 0; i < DRAWS; i++)
            drawn[order_next(&o)]++;
        order_fini(&o);
        qsort(drawn, KEYS, sizeof *drawn, descending);

        double total = 0;
        for (int k = 1; k <= KEYS; k++)
            total += pow(k, -skews[s]);
        for (int k = 1; k <= KEYS; k++) {
            const double expected = DRAWS * pow(k, -skews[s]) / total;
            assert_true(fabs(drawn[k - 1] - expected) < 4 * sqrt(expected));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(replies_are_counted_wherever_reads_split_them),
        cmocka_unit_test(a_reply_is_not_counted_before_its_last_byte),
        cmocka_unit_test(errors_and_other_protocols_stop_the_skim),
        cmocka_unit_test(quantiles_are_within_one_percent),
        cmocka_unit_test(ids_and_hex_are_spelled_as_printf_would),
        cmocka_unit_test(zipf_draws_follow_the_law),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
