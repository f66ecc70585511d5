/* What the B+ tree promises beyond the shared suite: its memory, long keys, two searches. */
#include <stdio.h>

#include "tests/trees/model.h"
#include "tests/trees/unit.h"
#include "trees/btree/btree.h"

static void start(struct model *m, key_maker *make, size_t count)
{
    model_init(m, (struct tree_options){.kind = tree_kind_named("btree")}, 1, make, count);
}

static struct btree *btree_of(const struct model *m)
{
    return (struct btree *)m->tree;
}

/* ---- Memory ---- */

enum { KEYS = 20000, KEY_BYTES = 16, VALUE_BYTES = 32 };
enum order { ASCENDING, DESCENDING, SHUFFLED };

static size_t numbered(char *to, size_t i, struct random *r)
{
    (void)r;
    return (size_t)sprintf(to, "key:%012zu", i);
}

static void fill(struct model *m, enum order order, size_t value_len)
{
    while (m->size < m->key_count) {
        size_t key = order == ASCENDING    ? m->size
                     : order == DESCENDING ? m->key_count - 1 - m->size
                                           : random_below(&m->random, m->key_count);
        while (model_has(m, key))
            key = random_below(&m->random, m->key_count);
        model_put(m, key, value_len, 0, NULL);
    }
}

static size_t bytes_a_key(const struct model *m)
{
    return tree_bytes(m->tree) / m->size;
}

/* Splitting in the middle, and never sharing, would leave them 69% full, or half if sorted. */
static void leaves_stay_well_filled_in_any_order(void **state)
{
    (void)state;
    for (enum order order = ASCENDING; order <= SHUFFLED; order++) {
        struct model m;
        start(&m, numbered, KEYS);
        fill(&m, order, VALUE_BYTES);
        assert_in_range(bytes_a_key(&m), VALUE_BYTES, order == SHUFFLED ? 55 : 45);
        assert_int_equal(tree_stats(m.tree).height, 2);
        model_fini(&m);
    }
}

static void delete_at_random(struct model *m)
{
    model_delete(m, m->present[random_below(&m->random, m->size)]);
}

/* Sweeps the tree from end to end, taking every other key. */
static void delete_alternate_keys(struct model *m)
{
    for (size_t rank = 0; rank < m->size; rank++)
        model_delete(m, m->present[rank]);
}

/* Empties leaves whose neighbours are too full to merge with. */
static void delete_least(struct model *m)
{
    model_delete(m, m->present[0]);
}

static void delete_short_range(struct model *m)
{
    const size_t from = random_below(&m->random, m->size);
    model_delete_range(m, from, from + 60);
    model_sweep(m, SIZE_MAX);
}

static void memory_follows_the_keys_down(void **state)
{
    (void)state;
    void (*const thinners[])(struct model *) = {
        delete_at_random,
        delete_alternate_keys,
        delete_least,
        delete_short_range,
    };
    for (size_t i = 0; i < COUNT_OF(thinners); i++) {
        struct model m;
        start(&m, numbered, KEYS);
        fill(&m, ASCENDING, VALUE_BYTES);
        while (m.size > KEYS / 40) {
            thinners[i](&m);
            assert_in_range(bytes_a_key(&m), VALUE_BYTES, 3 * (KEY_BYTES + VALUE_BYTES));
        }
        assert_int_equal(tree_stats(m.tree).height, 1);
        model_fini(&m);
    }
}

static size_t resident_pages(struct model *m)
{
    while (pages_trim(&m->heap.pages))
        continue;
    return m->heap.pages.idle + tree_bytes(m->tree) / PAGE_BYTES;
}

static void freed_leaves_go_back_to_the_system(void **state)
{
    (void)state;
    struct model m;
    start(&m, numbered, KEYS);
    fill(&m, ASCENDING, INLINE_VALUE_MAX);
    const size_t pages = resident_pages(&m), chunks = m.heap.pages.chunks;
    model_delete_range(&m, 10, KEYS - 10);
    model_sweep(&m, 1000);
    assert_in_range(resident_pages(&m), 1, pages / 20);
    assert_in_range(m.heap.pages.chunks, 1, chunks / 2);
    model_fini(&m);
}

/* ---- Long keys ---- */

static size_t padded_number(char *to, size_t len, size_t number)
{
    memset(to, 'k', len);
    store_be64(to + len - sizeof(uint64_t), number);
    return len;
}

enum { MEBIBYTE = 1 << 20, SHORT_KEYS = 200 };

static size_t short_then_huge(char *to, size_t i, struct random *r)
{
    (void)r;
    return padded_number(to, i < SHORT_KEYS ? 8 : MEBIBYTE, i);
}

/* Short keys all but fill a leaf, so that it splits between two that differ in their last byte. */
static void a_separator_may_fill_a_mebibyte(void **state)
{
    (void)state;
    struct model m;
    start(&m, short_then_huge, SHORT_KEYS + 8);
    model_put(&m, SHORT_KEYS, 20, 1, NULL); /* so that the leaf has no prefix to lose */
    for (size_t key = 0; leaf_gap(btree_of(&m)->root) > 100; key++)
        model_put(&m, key, 20, 0, NULL);
    for (size_t key = SHORT_KEYS + 1; key < m.key_count; key++)
        model_put(&m, key, 20, 1, NULL);
    require(btree_of(&m)->height == 1);
    const struct inner *root = btree_of(&m)->root;
    assert_int_equal(root->separator[root->count - 2]->len, MEBIBYTE);

    model_expect_all(&m);
    while (m.size > 0) {
        for (size_t key = SHORT_KEYS - 1; key < m.key_count && m.size % 16 == 0; key++)
            model_expect_key(&m, key);
        delete_at_random(&m);
    }
    model_fini(&m);
}

static size_t sharing_70000_bytes(char *to, size_t i, struct random *r)
{
    (void)r;
    return padded_number(to, 70008, i);
}

static void an_inner_prefix_may_exceed_sixteen_bits(void **state)
{
    (void)state;
    struct model m;
    start(&m, sharing_70000_bytes, 500);
    fill(&m, SHUFFLED, 4);
    require(btree_of(&m)->height == 1);
    const struct inner *root = btree_of(&m)->root;
    assert_true(root->count > 2 && root->prefix_len >= 70000);
    for (size_t key = 0; key < m.key_count; key++) {
        if (key % 3)
            model_delete(&m, key);
        model_expect_key(&m, key);
    }
    model_fini(&m);
}

/* ---- Searching with vector instructions and without ---- */

static void both_searches_count_alike_at_every_boundary(void **state)
{
    (void)state;
    for (int vector = 0; vector <= vector_available(); vector++) {
        /* `low` least numbers, then `middle` zeros, then the greatest, which pads nodes. */
        for (size_t low = 0; low < 64; low++) {
            for (size_t middle = 0; low + middle <= 64; middle++) {
                int64_t wide[64];
                int32_t narrow[64];
                for (size_t i = 0; i < 64; i++) {
                    wide[i] = i < low ? INT64_MIN : i < low + middle ? 0 : INT64_MAX;
                    narrow[i] = (int32_t)(wide[i] >> 32);
                }
                const int64_t sought[] = {INT64_MIN, -1, 0, INT64_C(1) << 32, INT64_MAX};
                const size_t below[] = {0, low, low, low + middle, low + middle};
                for (size_t i = 0; i < COUNT_OF(sought); i++) {
                    assert_int_equal(count_below64(wide, sought[i], vector), below[i]);
                    assert_int_equal(count_below32(narrow, (int32_t)(sought[i] >> 32), vector),
                                     min_size(below[i], 16));
                }
            }
        }
    }
}

/* Heads on both sides of the sign bit, and equal to the padding. */
static size_t extreme(char *to, size_t i, struct random *r)
{
    static const char alphabet[] = {0x00, 0x7f, (char)0x80, (char)0xff};
    const size_t run = i % 11, len = run + i % 7;
    memset(to, alphabet[random_below(r, sizeof alphabet)], run);
    for (size_t at = run; at < len; at++)
        to[at] = alphabet[random_below(r, sizeof alphabet)];
    return len;
}

static void either_search_reads_what_the_other_wrote(void **state)
{
    (void)state;
    struct model m;
    start(&m, extreme, 12000);
    struct btree *t = btree_of(&m);
    assert_int_equal(t->vector, vector_available());
    for (size_t i = 0; i < m.key_count; i++) {
        t->vector = i % 2 && vector_available();
        model_put(&m, random_below(&m.random, m.key_count), 150, 0, NULL);
    }
    assert_int_equal(t->height, 2);
    for (int vector = 0; vector <= vector_available(); vector++) {
        t->vector = vector;
        for (size_t key = 0; key < m.key_count; key++) {
            struct tree_probe probe = tree_probe_rank(key);
            model_expect_probe(&m, &probe, 0);
            model_expect_key(&m, key);
        }
    }
    model_fini(&m);
}

static void leaves_merge_when_their_values_shrink(void **state)
{
    (void)state;
    struct model m;
    start(&m, numbered, KEYS / 4);
    fill(&m, SHUFFLED, 8 * VALUE_BYTES);
    model_refuse(&m, 1, true);
    for (size_t key = 0; key < m.key_count; key++)
        assert_true(model_put(&m, key * 7919 % m.key_count, VALUE_BYTES, 0, NULL));
    model_relent(&m);
    assert_in_range(bytes_a_key(&m), VALUE_BYTES, 80);
    model_fini(&m);
}

/* Those of other keys, those that have gone stale, and noise. */
static void any_route_is_safe(void **state)
{
    (void)state;
    struct model m;
    start(&m, numbered, KEYS);
    uint64_t routes[16] = {0};
    for (size_t i = 0; i < 3 * KEYS; i++) {
        const size_t key = random_below(&m.random, KEYS), other = key * 16 / KEYS;
        const uint64_t noise = random_next(&m.random) >> random_below(&m.random, 64);
        struct tree_probe probe = tree_probe_near(m.keys[key], i % 3 ? routes[other] : noise);
        if (i % 2)
            model_put(&m, key, VALUE_BYTES, 0, &probe);
        else
            model_expect_probe(&m, &probe, key);
        routes[other] = probe.route;
        if (i % 5 == 0)
            model_delete(&m, key ^ 1);
    }
    model_fini(&m);
}

static void the_portable_option_turns_vectors_off(void **state)
{
    (void)state;
    struct model m;
    const struct tree_options options = {.kind = tree_kind_named("btree"), .portable = true};
    model_init(&m, options, 1, numbered, 1);
    assert_false(btree_of(&m)->vector);
    model_fini(&m);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(leaves_stay_well_filled_in_any_order),
        cmocka_unit_test(memory_follows_the_keys_down),
        cmocka_unit_test(freed_leaves_go_back_to_the_system),
        cmocka_unit_test(a_separator_may_fill_a_mebibyte),
        cmocka_unit_test(an_inner_prefix_may_exceed_sixteen_bits),
        cmocka_unit_test(both_searches_count_alike_at_every_boundary),
        cmocka_unit_test(either_search_reads_what_the_other_wrote),
        cmocka_unit_test(leaves_merge_when_their_values_shrink),
        cmocka_unit_test(any_route_is_safe),
        cmocka_unit_test(the_portable_option_turns_vectors_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
