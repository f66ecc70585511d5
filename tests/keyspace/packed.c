/* Every score and member comes out of a packed set as it went in, having taken few bytes. */
#include <float.h>
#include <math.h>

#include "base/random.h"
#include "server/keyspace/packed.h"
#include "tests/trees/unit.h"

static uint64_t bits_of(double d)
{
    uint64_t bits;
    memcpy(&bits, &d, sizeof bits);
    return bits;
}

/* Returns the size of the entry. */
static size_t round_trip(double score, struct slice member)
{
    static char room[PACKED_BYTES_MAX + PACKED_ENTRY_OVERHEAD];
    const struct slice packed = packed_write(room, score, member);
    struct packed_entry e;
    packed_read(packed, 0, &e);
    assert_int_equal(bits_of(e.score), bits_of(score));
    require(slice_equal(e.member, member) && packed_find(packed, member) == 0);
    require(packed_next(packed, 0) == packed.len);
    require(packed.len <= member.len + PACKED_ENTRY_OVERHEAD);
    return packed.len;
}

static void scores_are_exact(void **state)
{
    (void)state;
    const double edges[] = {0,      127,     128,     0.001,        0.0005,   0x1p53 - 1, 0x1p53,
                            0x1p63, DBL_MAX, DBL_MIN, DBL_TRUE_MIN, INFINITY, 0x1p52 - .5};
    for (size_t i = 0; i < COUNT_OF(edges); i++) {
        round_trip(edges[i], SLICE("m"));
        round_trip(-edges[i], SLICE("m"));
    }
    struct random r = {1};
    for (size_t i = 0; i < 20000; i++) {
        const uint64_t bits = random_next(&r) << random_below(&r, 64);
        const int64_t integer = (int64_t)random_next(&r) / ((int64_t)1 << i % 63);
        const double whole = (double)integer;
        double any;
        memcpy(&any, &bits, sizeof any);
        round_trip(isnan(any) ? 0 : any, SLICE("m"));
        round_trip(whole, SLICE("m"));
        round_trip(whole / 1000, SLICE("m"));
    }
}

static void members_that_look_like_integers_are_exact(void **state)
{
    (void)state;
    static const char *const members[] = {"",
                                          "0",
                                          "-0",
                                          "00",
                                          "01",
                                          "+1",
                                          "1 ",
                                          "-1",
                                          "-",
                                          "9223372036854775807",
                                          "9223372036854775808",
                                          "-9223372036854775808",
                                          "-9223372036854775809",
                                          "\x02"};
    char set[1024];
    struct slice packed = {set, 0};
    for (size_t i = 0; i < COUNT_OF(members); i++) {
        round_trip(1, slice_of(members[i]));
        assert_int_equal(packed_find(packed, slice_of(members[i])), packed.len);
        packed.len += packed_write(set + packed.len, (double)i, slice_of(members[i])).len;
    }
    assert_null(packed_check(packed));
}

static void members_may_have_any_length(void **state)
{
    (void)state;
    static const char zeros[PACKED_BYTES_MAX];
    for (size_t len = 0; len <= sizeof zeros; len++)
        assert_int_equal(round_trip(1, (struct slice){zeros, len}), len + (len < 64 ? 2 : 3));
}

static void usual_entries_are_short(void **state)
{
    (void)state;
    assert_int_equal(round_trip(7, SLICE("ada")), 5);
    assert_int_equal(round_trip(19.99, SLICE("1815")), 6);
    assert_int_equal(round_trip(1700000000000, SLICE("1234567890123456789")), 16);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scores_are_exact),
        cmocka_unit_test(members_that_look_like_integers_are_exact),
        cmocka_unit_test(members_may_have_any_length),
        cmocka_unit_test(usual_entries_are_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
