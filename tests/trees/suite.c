/*
 * One suite for every tree and every setting, against a sorted array.
 * Usage: suite.test [TREE [SEED]]
 */
#include <inttypes.h>
#include <stdio.h>

#include "tests/trees/model.h"
#include "tests/trees/unit.h"

static struct tree_options options; /* under test */
static uint64_t seed = 1;

/* ---- Families of keys ---- */

static size_t numbered(char *to, size_t i, struct random *r)
{
    (void)r;
    return (size_t)sprintf(to, "key:%012zu", i * 7);
}

/* Short strings of the extreme bytes: the empty key, and many that are prefixes of others. */
static size_t awkward(char *to, size_t i, struct random *r)
{
    static const char alphabet[] = {0x00, 0x00, 0x01, 0x7f, (char)0x80, (char)0xff, (char)0xff};
    const size_t len = i % 14;
    for (size_t at = 0; at < len; at++)
        to[at] = alphabet[random_below(r, sizeof alphabet)];
    return len;
}

/* Runs of 0x00 and of 0xff, in every length. */
static size_t nested(char *to, size_t i, struct random *r)
{
    (void)r;
    memset(to, i % 2 ? 0xff : 0x00, i / 2);
    return i / 2;
}

/* Groups that share from nothing to thousands of bytes, and straddle the btree's inline limit. */
static size_t prefixed(char *to, size_t i, struct random *r)
{
    static const size_t shared[] = {0, 7, 30, 120, 247, 252, 3000, 5000};
    const size_t len = shared[random_below(r, COUNT_OF(shared))];
    memset(to, 'a' + (int)random_below(r, 2), len);
    return len + awkward(to + len, i, r);
}

/* Keys with little in common, so that few fit a leaf. */
static size_t bulky(char *to, size_t i, struct random *r)
{
    const size_t len = 240 + i % 18;
    memset(to, '.', len);
    store_be64(to, random_next(r));
    return len;
}

/* Up to 1 MiB, differing only at the end, among short ones. */
static size_t huge(char *to, size_t i, struct random *r)
{
    const size_t len = i % 4 ? 0 : (1 << 20) - 13;
    memset(to, 0x7f, len);
    return len + awkward(to + len, i % 8 ? i : 13, r);
}

/* ---- Random operations ---- */

static size_t below(struct model *m, size_t bound)
{
    return random_below(&m->random, bound);
}

/* Mostly short; else around the btree's inline limit, or beyond a page. */
static size_t any_length(struct model *m)
{
    const size_t kind = below(m, 32);
    return kind == 0 ? below(m, 6000) : kind < 8 ? 504 + below(m, 16) : below(m, 40);
}

static uint8_t any_tag(struct model *m)
{
    return below(m, 2) ? 0 : (uint8_t)(1 + below(m, TREE_TAG_MAX));
}

static bool put_any(struct model *m, size_t key)
{
    const size_t len = any_length(m);
    return model_put(m, key, len, any_tag(m), NULL);
}

static void fill(struct model *m)
{
    for (size_t key = 0; key < m->key_count; key++)
        put_any(m, key);
}

static void read_any(struct model *m)
{
    const size_t key = below(m, m->key_count), rank = below(m, m->size + 2);
    const enum tree_direction direction = below(m, 2) ? TREE_FORWARD : TREE_BACKWARD;
    struct tree_cursor c;
    model_expect_key(m, key);
    model_expect_scan(m, &c, tree_select(m->tree, rank, &c), rank, direction, 2);
    const bool on = tree_seek(m->tree, m->keys[key], &c);
    model_expect_scan(m, &c, on, model_rank(m, key), direction, 2);
}

/* `growth` in a hundred changes are puts. */
static void change_any(struct model *m, size_t growth)
{
    const size_t key = below(m, m->key_count), from = below(m, m->size + 1);
    if (below(m, 100) < growth)
        put_any(m, key);
    else if (below(m, 40) == 0)
        model_delete_range(m, from, from + below(m, m->size / 8 + 3));
    else if (below(m, 40) == 0)
        tree_sweep(m->tree, 3);
    else
        model_delete(m, from < m->size && below(m, 2) ? m->present[from] : key);
}

/* Grows and shrinks the tree, twice over. */
static void churn(key_maker *make, size_t keys, size_t changes, size_t check_every)
{
    struct model m;
    model_init(&m, options, seed, make, keys);
    for (size_t i = 0; i < changes; i++) {
        change_any(&m, i * 5 / changes % 2 ? 20 : 90);
        read_any(&m);
        if (i % check_every == 0)
            model_expect_sound(&m);
        if (i % (check_every * 16) == 0)
            model_expect_all(&m);
    }
    model_fini(&m);
}

/* ---- Tests ---- */

static void an_empty_tree_has_nothing(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, awkward, 20);
    for (int i = 0; i < 20; i++)
        read_any(&m);
    model_delete(&m, 0);
    model_delete_range(&m, 0, SIZE_MAX);
    assert_int_equal(model_sweep(&m, 1), 1);
    assert_int_equal(tree_stats(m.tree).height, 0);
    assert_ptr_equal(tree_kind_named(tree_stats(m.tree).name), options.kind);
    model_fini(&m);
}

static void small_trees_are_sound_after_every_change(void **state)
{
    (void)state;
    churn(awkward, 120, 2500, 1);
}

static void keys_may_hold_any_bytes(void **state)
{
    (void)state;
    churn(awkward, 3000, 6000, 100);
}

static void keys_may_be_prefixes_of_each_other(void **state)
{
    (void)state;
    churn(nested, 700, 2500, 50);
}

static void keys_may_share_thousands_of_bytes(void **state)
{
    (void)state;
    churn(prefixed, 1500, 4000, 100);
}

static void keys_and_values_may_fill_a_mebibyte(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, huge, 24);
    for (size_t key = 0; key < m.key_count; key++)
        model_put(&m, key, key % 5 ? key : MODEL_VALUE_MAX, any_tag(&m), NULL);
    model_expect_all(&m);
    for (int i = 0; i < 30; i++) {
        change_any(&m, 50);
        read_any(&m);
    }
    model_fini(&m);
}

static void deleting_nearly_all_gives_memory_back(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, numbered, 12000);
    const size_t empty = tree_bytes(m.tree);
    for (size_t i = 0; i < m.key_count; i++) /* from the middle, out to both ends */
        model_put(&m, m.key_count / 2 + (i % 2 ? ~(i / 2) : i / 2), 32, 1, NULL);
    model_expect_all(&m);
    const size_t full = tree_bytes(m.tree);
    while (m.size > m.key_count / 50) {
        model_delete(&m, m.present[below(&m, m.size)]);
        if (m.size % 8 == 0)
            read_any(&m);
        if (m.size % 1500 == 0)
            model_expect_sound(&m);
    }
    model_expect_all(&m);
    assert_in_range(tree_bytes(m.tree), empty, full / 8);
    while (m.size > 0)
        model_delete(&m, m.present[m.size % 2 ? 0 : m.size - 1]);
    assert_int_equal(tree_bytes(m.tree), empty);
    model_fini(&m);
}

/* Enough large entries for four levels of btree. */
static void ranges_of_every_width_leave_a_tall_tree(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, bulky, options.kind == tree_kind_named("btree") ? 30000 : 3000);
    for (size_t i = 0; i < m.key_count; i++)
        model_put(&m, i * 7919 % m.key_count, 480 + below(&m, 36), any_tag(&m), NULL);
    model_expect_all(&m);
    assert_true(tree_stats(m.tree).height >= 3);
    for (size_t round = 0; m.size > 0; round++) {
        const size_t width = 1 + (m.size >> (1 + round % 7));
        const size_t starts[] = {0, m.size - width, below(&m, m.size), below(&m, m.size)};
        model_delete_range(&m, starts[round % 4], starts[round % 4] + width);
        tree_sweep(m.tree, below(&m, 200));
        model_expect_sound(&m);
        for (int i = 0; i < 10; i++)
            read_any(&m);
    }
    model_sweep(&m, 100);
    model_fini(&m);
}

static void clearing_leaves_the_work_to_sweeps(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, numbered, 2000);
    const size_t empty = tree_bytes(m.tree);
    for (int round = 0; round < 2; round++) {
        fill(&m);
        const size_t before = tree_bytes(m.tree);
        model_delete_range(&m, 0, SIZE_MAX);
        assert_true(tree_bytes(m.tree) > before / 10 * 9);
        assert_true(tree_sweep(m.tree, 10));
        model_expect_all(&m);
    }
    assert_true(model_sweep(&m, 100) > 10);
    assert_int_equal(tree_bytes(m.tree), empty);
    fill(&m);
    model_delete_range(&m, 0, m.size);
    put_any(&m, 5);
    model_fini(&m); /* tree_free sweeps */
}

static void a_cursor_may_turn_anywhere(void **state)
{
    (void)state;
    struct model m;
    struct tree_cursor c;
    model_init(&m, options, seed, prefixed, 500);
    fill(&m);
    require(tree_select(m.tree, 0, &c));
    for (size_t rank = 0; rank + 2 < m.size; rank++) {
        model_expect_scan(&m, &c, true, rank, TREE_FORWARD, 2);
        model_expect_scan(&m, &c, true, rank + 2, TREE_BACKWARD, 1);
    }
    model_fini(&m);
}

/* Uses a batch as a pipeline does: each answer in turn, with writes in between. */
static void run_batch(struct model *m)
{
    struct tree_probe probes[TREE_BATCH];
    size_t keys[TREE_BATCH];
    const size_t n = below(m, TREE_BATCH + 1), spread = below(m, 2) ? m->key_count : 8;
    for (size_t i = 0; i < n; i++) {
        keys[i] = below(m, spread);
        probes[i] = below(m, 3) ? tree_probe_key(m->keys[keys[i]])
                                : tree_probe_rank(below(m, m->size + m->size / 8 + 1));
    }
    tree_prefetch(m->tree, probes, n);
    for (size_t i = 0; i < n; i++) {
        const struct model_value old = m->values[keys[i]];
        const size_t act = probes[i].by_rank ? SIZE_MAX : below(m, 24);
        if (act < 6)
            model_put(m, keys[i], old.len, act ? old.tag : any_tag(m), &probes[i]);
        else if (act == 6)
            model_put(m, keys[i], any_length(m), old.tag, &probes[i]);
        else if (act == 7)
            model_delete(m, keys[i]);
        else if (act == 8)
            change_any(m, 70);
        model_expect_probe(m, &probes[i], keys[i]);
    }
}

static void probes_stay_right_across_writes(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, awkward, 2500);
    for (int i = 0; i < 400; i++) {
        if (i == 100)
            fill(&m);
        run_batch(&m);
    }
    model_fini(&m);
}

static void overwriting_in_place_keeps_answers(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, numbered, 1);
    model_put(&m, 0, 20, 3, NULL);
    struct tree_probe probes[] = {tree_probe_key(m.keys[0]), tree_probe_rank(0)};
    tree_prefetch(m.tree, probes, COUNT_OF(probes));
    const uint64_t stamp = probes[1].stamp;
    model_put(&m, 0, 20, 3, &probes[0]);
    model_expect_probe(&m, &probes[1], 0);
    assert_int_equal(probes[1].stamp, stamp);
    model_fini(&m);
}

/* Fails each allocation of each put in turn, in a tree that grows to three levels of btree. */
static void a_refused_put_changes_nothing(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, prefixed, 1500);
    size_t refusals = 0;
    for (size_t i = 0; i < 2000; i++) {
        const size_t key = below(&m, m.key_count), len = i % 4 ? 470 + i % 50 : any_length(&m);
        for (size_t nth = 1;; nth++, refusals++) {
            model_refuse(&m, nth, i % 2);
            const bool done = model_put(&m, key, len, any_tag(&m), NULL);
            model_relent(&m);
            model_expect_key(&m, key);
            if (nth > 2 || i % 200 == 0)
                model_expect_sound(&m);
            if (done)
                break;
        }
    }
    assert_true(refusals > 500);
    model_fini(&m);
}

/* Replays one story with allocation 1, 2, 3... failing, until none does. */
static void any_allocation_may_fail(void **state)
{
    (void)state;
    for (int persistently = 0; persistently <= 1; persistently++) {
        size_t nth = 0;
        for (bool failed = true; failed;) {
            struct model m;
            model_init(&m, options, seed, prefixed, 40);
            model_refuse(&m, ++nth, persistently);
            for (size_t i = 0; i < 90; i++)
                change_any(&m, i < 60 ? 95 : 20);
            failed = model_relent(&m);
            model_fini(&m);
        }
        assert_true(nth > 10);
    }
}

static void shrinking_and_deleting_need_no_memory(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, prefixed, 2000);
    fill(&m);
    model_refuse(&m, 1, true);
    struct tree_options another = options;
    another.heap = &m.heap;
    assert_null(tree_new(&another));
    while (m.size > 0) {
        const size_t key = m.present[below(&m, m.size)];
        require(model_put(&m, key, below(&m, m.values[key].len + 1), any_tag(&m), NULL));
        model_expect_key(&m, key);
        change_any(&m, 0);
        if (m.size % 64 == 0)
            model_expect_sound(&m);
    }
    model_sweep(&m, 10);
    model_fini(&m);
}

/* Each key of one tree is eight bytes of value, and then a key, of the other. */
static void two_trees_may_share_their_bytes(void **state)
{
    (void)state;
    enum { COUNT = 3000, HEAD = 8, TAIL = 300 };
    struct heap heap = {0};
    struct tree_options own = options;
    own.heap = &heap;
    struct tree *whole = tree_new(&own), *tails = tree_new(&own);
    require(whole && tails);
    char bytes[HEAD + TAIL] = {0};
    for (size_t i = 0; i < 2 * COUNT; i++) { /* the second round replaces every entry */
        store_be64(bytes, i % COUNT);
        store_be64(bytes + HEAD + i % COUNT % 2 * (TAIL - 8), i * 7919 % COUNT + 1);
        struct tree_shared *s = tree_shared_new(&heap, (struct slice){bytes, sizeof bytes});
        struct tree_probe all = tree_probe_key((struct slice){bytes, sizeof bytes});
        struct tree_probe tail = tree_probe_key(slice_skip(all.key, HEAD));
        const enum tree_status status = i < COUNT ? TREE_ADDED : TREE_REPLACED;
        require(s && tree_put_shared(whole, &all, s, 0) == status);
        require(tree_put_shared(tails, &tail, s, 5) == status);
        require(tree_locate(whole, &all) && all.value.bytes.len == 0 && tree_locate(tails, &tail));
        require(tail.value.tag == 5 && slice_equal(tail.value.bytes, slice_take(all.key, HEAD)));
        require(tree_shared_at(tails, &tail) == (whole->ops->put_shared ? s : NULL));
        tree_shared_release(&heap, s);
        memset(bytes, 0, sizeof bytes);
    }
    expect_sound(whole);
    expect_sound(tails);
    assert_int_equal(tree_bytes(whole) + tree_bytes(tails), heap.used);
    require(!whole->ops->put_shared || heap.used < COUNT * (HEAD + TAIL + 80));
    tree_free(whole);
    expect_sound(tails);
    tree_free(tails);
    assert_int_equal(heap.used, 0);
    heap_fini(&heap);
}

struct drawing {
    const struct model *model;
    size_t nodes, last_depth, deepest;
};

static void note_sketch(void *context, const struct tree_sketch *node)
{
    struct drawing *d = context;
    size_t rank;
    require(d->nodes++ == 0 ? node->depth == 0 : node->depth > 0);
    require(node->depth <= d->last_depth + 1);
    require((node->depth == 0) == (node->size == d->model->size));
    require(tree_rank(d->model->tree, node->key, &rank));
    require(node->edge && memchr(node->note, 0, sizeof node->note));
    d->last_depth = node->depth;
    d->deepest = max_size(d->deepest, node->depth);
}

static void sketches_agree_with_statistics(void **state)
{
    (void)state;
    struct model m;
    model_init(&m, options, seed, numbered, 600);
    fill(&m);
    const struct tree_stats stats = tree_stats(m.tree);
    assert_int_equal(stats.keys, m.size);
    assert_true(stats.average_depth > 0 && stats.average_depth <= (double)stats.height);
    const size_t depths[] = {0, 1, SIZE_MAX};
    for (size_t i = 0; i < COUNT_OF(depths); i++) {
        struct drawing drawing = {.model = &m};
        tree_sketch(m.tree, depths[i], note_sketch, &drawing);
        assert_true(drawing.nodes > drawing.deepest);
        assert_int_equal(drawing.deepest, min_size(depths[i], stats.height));
    }
    model_fini(&m);
}

static int run_suite(struct tree_options chosen)
{
    static const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_tree_has_nothing),
        cmocka_unit_test(small_trees_are_sound_after_every_change),
        cmocka_unit_test(keys_may_hold_any_bytes),
        cmocka_unit_test(keys_may_be_prefixes_of_each_other),
        cmocka_unit_test(keys_may_share_thousands_of_bytes),
        cmocka_unit_test(keys_and_values_may_fill_a_mebibyte),
        cmocka_unit_test(deleting_nearly_all_gives_memory_back),
        cmocka_unit_test(ranges_of_every_width_leave_a_tall_tree),
        cmocka_unit_test(clearing_leaves_the_work_to_sweeps),
        cmocka_unit_test(a_cursor_may_turn_anywhere),
        cmocka_unit_test(probes_stay_right_across_writes),
        cmocka_unit_test(overwriting_in_place_keeps_answers),
        cmocka_unit_test(a_refused_put_changes_nothing),
        cmocka_unit_test(any_allocation_may_fail),
        cmocka_unit_test(shrinking_and_deleting_need_no_memory),
        cmocka_unit_test(two_trees_may_share_their_bytes),
        cmocka_unit_test(sketches_agree_with_statistics),
    };
    options = chosen;
    print_message("%s, seed %" PRIu64 ": portable %d, fitted %d, alpha %g, lookahead %u, "
                  "rebuild %d\n",
                  options.kind->name, seed, options.portable, options.fitted, options.alpha,
                  options.lookahead, (int)options.rebuild);
    return cmocka_run_group_tests_name(options.kind->name, tests, NULL, NULL);
}

static int run_settings(const struct tree_kind *kind)
{
    int failed = run_suite((struct tree_options){.kind = kind});
    if (kind == tree_kind_named("btree")) {
        failed += run_suite((struct tree_options){.kind = kind, .portable = true});
        failed +=
            run_suite((struct tree_options){.kind = kind, .fitted = true, .bulky_tags = 0xaa});
    }
    if (kind->settings & TREE_ALPHA)
        failed += run_suite((struct tree_options){.kind = kind, .alpha = 0.9});
    if (kind->settings & TREE_LOOKAHEAD)
        failed += run_suite((struct tree_options){.kind = kind, .lookahead = 4});
    if (kind->settings & TREE_REBUILD)
        failed +=
            run_suite((struct tree_options){.kind = kind, .rebuild = TREE_REBUILD_ALL_AT_ONCE});
    return failed;
}

int main(int argc, char **argv)
{
    if (argc > 1 && !tree_kind_named(argv[1])) {
        fprintf(stderr, "usage: %s [TREE [SEED]]\n", argv[0]);
        return 2;
    }
    if (argc > 2)
        seed = strtoull(argv[2], NULL, 10);
    int failed = 0;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++)
        if (argc == 1 || *kind == tree_kind_named(argv[1]))
            failed += run_settings(*kind);
    return failed > 0;
}
