/*
 * Leaves at their extremes: as many slots as fit, nothing but spilled entries, and prefixes that
 * come and go. Usage: btree_leaves.test [STORIES]
 */
#include "tests/trees/model.h"
#include "tests/trees/unit.h"
#include "trees/btree/btree.h"

static uint64_t stories = 150;

static void start(struct model *m, uint64_t seed, key_maker *make, size_t count)
{
    model_init(m, (struct tree_options){.kind = tree_kind_named("btree")}, seed, make, count);
}

/* `len` bytes: one for the group, filler, and two for the number. */
static size_t grouped(char *to, size_t len, size_t group, size_t number)
{
    memset(to, 'k', len);
    to[0] = (char)group;
    to[len - 2] = (char)(number >> 8);
    to[len - 1] = (char)number;
    return len;
}

static size_t tiny(char *to, size_t i, struct random *r)
{
    (void)r;
    return grouped(to, 3, 0, i);
}

static void hints_cover_a_leaf_of_any_count(void **state)
{
    (void)state;
    struct model m;
    start(&m, 1, tiny, LEAF_SLOTS_MAX + 1);
    for (size_t key = 0; key < LEAF_SLOTS_MAX; key++) {
        model_put(&m, key, 0, 0, NULL);
        model_expect_sound(&m);
        model_expect_key(&m, key);
        model_expect_key(&m, key + 1);
    }
    model_fini(&m);
}

static size_t one_short_key(char *to, size_t i, struct random *r)
{
    (void)r;
    return grouped(to, i == 0 ? 3 : 200, 0, i);
}

/* Once the short key has gone, packing finds a long prefix, which shortens no spilled record. */
static void a_longer_prefix_cannot_overflow_a_leaf(void **state)
{
    (void)state;
    for (size_t before = 140; before < 170; before++) {
        struct model m;
        start(&m, 1, one_short_key, 200);
        for (size_t key = 0; key < m.key_count; key++) {
            if (key == before)
                model_delete(&m, 0);
            model_put(&m, key, INLINE_VALUE_MAX + 1, 0, NULL);
        }
        model_fini(&m);
    }
}

enum { GROUP = 600 };

/* Groups of one length each, which begin with a short key. */
static size_t any_groups(char *to, size_t i, struct random *r)
{
    static const size_t lengths[] = {3, 7, 34, 41, 130, INLINE_KEY_MAX, INLINE_KEY_MAX + 1, 400};
    static size_t len;
    if (i % GROUP == 0)
        len = lengths[random_below(r, COUNT_OF(lengths))];
    return grouped(to, i % GROUP == 0 ? 3 : len, i / GROUP, i % GROUP);
}

static size_t long_groups(char *to, size_t i, struct random *r)
{
    (void)r;
    return grouped(to, i % GROUP == 0 ? 3 : 240, i / GROUP, i % GROUP);
}

/* Without their prefix, the keys of the leaf at which the stranger arrives would fill dozens. */
static void a_key_without_the_prefix_gets_its_own_leaf(void **state)
{
    (void)state;
    struct model m;
    start(&m, 1, long_groups, 2 * GROUP);
    for (size_t key = 0; key < m.key_count; key++)
        if (key % GROUP != 0)
            model_put(&m, key, 0, 0, NULL);
    const size_t before = tree_bytes(m.tree);
    model_put(&m, GROUP, 0, 0, NULL);
    assert_in_range(tree_bytes(m.tree) - before, PAGE_BYTES, 2 * PAGE_BYTES);
    model_fini(&m);
}

/* Puts values of one length under evenly spaced keys, upwards or downwards, or deletes them. */
static void sweep_through(struct model *m)
{
    static const size_t lengths[] = {0, 0, 1, 6, 40, INLINE_VALUE_MAX, INLINE_VALUE_MAX + 1, 600};
    static const size_t steps[] = {1, 1, 1, 2, 7, GROUP};
    struct random *r = &m->random;
    const size_t len = lengths[random_below(r, COUNT_OF(lengths))];
    const size_t step = steps[random_below(r, COUNT_OF(steps))];
    const bool deletes = random_below(r, 3) == 0, upwards = random_below(r, 2);
    size_t key = random_below(r, m->key_count), left = random_below(r, GROUP);
    if (random_below(r, 2))
        key -= key % GROUP;
    for (; left > 0 && key < m->key_count; left--, key = upwards ? key + step : key - step) {
        if (deletes)
            model_delete(m, key);
        else
            model_put(m, key, len, (uint8_t)(left % 2), NULL);
        model_expect_key(m, key);
    }
}

static void runs_of_like_entries_keep_leaves_sound(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= stories; seed++) {
        struct model m;
        start(&m, seed, any_groups, 3 * GROUP);
        for (int i = 0; i < 25; i++) {
            sweep_through(&m);
            model_expect_sound(&m);
        }
        model_fini(&m);
    }
}

int main(int argc, char **argv)
{
    if (argc > 1)
        stories = strtoull(argv[1], NULL, 10);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hints_cover_a_leaf_of_any_count),
        cmocka_unit_test(a_longer_prefix_cannot_overflow_a_leaf),
        cmocka_unit_test(a_key_without_the_prefix_gets_its_own_leaf),
        cmocka_unit_test(runs_of_like_entries_keep_leaves_sound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
