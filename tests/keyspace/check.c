/* Each way in which the keyspace's trees can disagree is found by its check. */
#include <stdio.h>

#include "server/keyspace/internal.h"
#include "server/keyspace/map.h"
#include "server/keyspace/zset.h"
#include "tests/trees/unit.h"

enum { DEADLINE = 1000, MEMBERS = 2 * PACKED_MEMBERS_MAX };

static const struct tree_value NOTHING = {{"", 0}, 0};

static struct heap heap;
static const struct clock epoch;

static void apply(struct keyspace *ks, const struct effect *effect)
{
    require(keyspace_apply(ks, effect));
}

/* A string with a deadline, a packed set, and a large one whose members are their scores' texts. */
static int set_up(void **state)
{
    const struct tree_options options = {.kind = tree_kinds[0], .heap = &heap};
    struct keyspace *ks = *state = dataset_database(dataset_new(1, &options, &epoch, &heap), 0);
    char digits[NUMBER_TEXT_MAX];
    apply(ks, &(struct effect){.kind = EFFECT_SET,
                               .key = SLICE("timed"),
                               .bytes = SLICE("v"),
                               .deadline = DEADLINE});
    apply(ks, &(struct effect){
                  .kind = EFFECT_ZADD, .key = SLICE("small"), .bytes = SLICE("a"), .score = 1});
    for (int i = 0; i < MEMBERS; i++)
        apply(ks, &(struct effect){.kind = EFFECT_ZADD,
                                   .key = SLICE("large"),
                                   .bytes = number_format(digits, i),
                                   .score = i});
    return keyspace_check(ks) != NULL;
}

static int tear_down(void **state)
{
    dataset_free(((struct keyspace *)*state)->dataset);
    heap_fini(&heap);
    return heap.used != 0;
}

static void expect_complaint(const struct keyspace *ks, const char *words)
{
    const char *fault = keyspace_check(ks);
    if (!fault || !strstr(fault, words))
        fail_msg("%s, not %s", fault ? fault : "sound", words);
}

static struct zset_trees *large_set(struct keyspace *ks)
{
    return tree_value_pointer(*keyspace_find(ks, SLICE("large")));
}

static void put_score(struct keyspace *ks, struct slice member, double score, uint8_t tag)
{
    char key[SCORE_BYTES];
    const struct tree_value value = {zset_encode(key, score, SLICE("")), tag};
    tree_put(large_set(ks)->by_member, member, value);
}

static void a_member_with_two_scores(void **state)
{
    put_score(*state, SLICE("7"), 8, 0);
    expect_complaint(*state, "different scores");
    put_score(*state, SLICE("7"), 7, 0);
    assert_null(keyspace_check(*state));
    put_score(*state, SLICE("0"), 0, ZSET_NEGATIVE_ZERO_TAG);
    expect_complaint(*state, "different scores");
}

static void a_member_in_one_tree(void **state)
{
    tree_delete(large_set(*state)->by_member, SLICE("7"));
    expect_complaint(*state, "differ in size");
    put_score(*state, SLICE("seven"), 7, 0);
    expect_complaint(*state, "only one of its trees");
}

static void put_packed_pair(struct keyspace *ks, struct slice first, double score,
                            struct slice second)
{
    char set[64] = {TYPE_ZSET};
    size_t len = 1 + packed_write(set + 1, score, first).len;
    len += packed_write(set + len, 2, second).len;
    tree_put(ks->keys, SLICE("small"), (struct tree_value){{set, len}, VALUE_PACKED});
}

static void a_packed_set_in_disorder(void **state)
{
    put_packed_pair(*state, SLICE("a"), 3, SLICE("b"));
    expect_complaint(*state, "out of order");
    put_packed_pair(*state, SLICE("a"), 1, SLICE("a"));
    expect_complaint(*state, "a member twice");
}

static void put_packed_map(struct keyspace *ks, enum value_type type, struct slice second_field,
                           size_t cut)
{
    char bytes[1 + PACKED_MAP_BYTES_MAX] = {(char)type};
    const struct slice one = packed_map_splice(bytes + 1, PACKED_MAP_EMPTY, (struct span){0, 0},
                                               &(struct map_entry){SLICE("b"), SLICE("")});
    const size_t len = packed_map_splice(bytes + 1, one, (struct span){1, 1},
                                         &(struct map_entry){second_field, SLICE("v")})
                           .len;
    memmove(bytes + 1, bytes + 1 + cut, len - cut);
    tree_put(ks->keys, SLICE("map"), (struct tree_value){{bytes, 1 + len - cut}, VALUE_PACKED});
}

static void a_map_that_breaks_the_rules_of_its_type(void **state)
{
    put_packed_map(*state, TYPE_HASH, SLICE("c"), 0);
    assert_null(keyspace_check(*state));
    put_packed_map(*state, TYPE_HASH, SLICE("a"), 0);
    expect_complaint(*state, "out of order");
    put_packed_map(*state, TYPE_HASH, SLICE("c"), 1);
    expect_complaint(*state, "do not add up");
    put_packed_map(*state, TYPE_SET, SLICE("c"), 0);
    expect_complaint(*state, "has a value");
    put_packed_map(*state, TYPE_LIST, SLICE("c"), 0);
    expect_complaint(*state, "has no label");
}

static void a_deadline_that_would_never_come(void **state)
{
    const struct keyspace *ks = *state;
    ks->keys->timing.earliest++;
    expect_complaint(ks, "before the earliest");
}

static void a_hidden_key_without_a_deadline(void **state)
{
    const struct keyspace *ks = *state;
    tree_put(ks->hidden, SLICE("other"), NOTHING);
    expect_complaint(ks, "has no deadline");
}

static void a_key_that_is_hidden_too(void **state)
{
    const struct keyspace *ks = *state;
    tree_put(ks->hidden, SLICE("timed"), NOTHING);
    expect_complaint(ks, "both hidden and visible");
}

/* The sweep is in proportion to the range, and spares a key that got the same deadline again. */
static void a_deleted_range_takes_its_deadlines_along(void **state)
{
    enum { KEYS = 50000, FROM = 20000, WIDTH = 2000, BUDGET = 256 };
    struct keyspace *ks = *state;
    char key[16];
    for (int i = 0; i < KEYS; i++)
        require(keyspace_set(ks, (struct slice){key, (size_t)sprintf(key, "a%05d", i)}, SLICE("v"),
                             DEADLINE + i));
    keyspace_delete_span(ks, (struct span){FROM, FROM + WIDTH});
    require(keyspace_set(ks, SLICE("a21000"), SLICE("v"), DEADLINE + 21000));
    assert_null(keyspace_check(ks));

    size_t steps = 0;
    while (dataset_sweep(ks->dataset, BUDGET))
        steps++;
    assert_in_range(steps, 1, 4 * WIDTH / BUDGET);
    assert_int_equal(tree_timing(ks->keys).count, KEYS - WIDTH + 2);
    assert_null(keyspace_check(ks));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_member_with_two_scores),        TEST(a_member_in_one_tree),
        TEST(a_packed_set_in_disorder),        TEST(a_map_that_breaks_the_rules_of_its_type),
        TEST(a_hidden_key_without_a_deadline), TEST(a_deadline_that_would_never_come),
        TEST(a_key_that_is_hidden_too),        TEST(a_deleted_range_takes_its_deadlines_along),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
