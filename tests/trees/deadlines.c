/* Deadlines, reaping and compaction on every tree, against an array. */
#include "base/random.h"
#include "tests/trees/unit.h"

enum { KEYS = 6000, VALUE_MAX = 700, ABSENT = -1, STEPS = 12000 };

struct world {
    struct heap heap;
    struct tree *tree;
    struct random random;
    int64_t now, deadlines[KEYS]; /* 0 for a key that has none */
    bool starving;
};

static int64_t deadline_of(struct tree_value value)
{
    return (int64_t)load_be64(value.bytes.ptr);
}

static bool refuse(void *context)
{
    struct world *w = context;
    return w->starving && random_below(&w->random, 2) == 0;
}

static void begin(struct world *w, const struct tree_kind *kind, uint64_t seed)
{
    *w = (struct world){.heap = {.refuse = refuse, .context = w}, .random = {seed}, .now = 1};
    for (size_t i = 0; i < KEYS; i++)
        w->deadlines[i] = ABSENT;
    w->tree = tree_new(
        &(struct tree_options){.kind = kind, .heap = &w->heap, .deadline_of = deadline_of});
    require(w->tree);
}

static void end(struct world *w)
{
    tree_free(w->tree);
    assert_int_equal(w->heap.used, 0);
    heap_fini(&w->heap);
}

static size_t below(struct world *w, size_t n)
{
    return random_below(&w->random, n);
}

/* It lasts until the next. */
static struct slice key_of(size_t i)
{
    static char bytes[8];
    store_be64(bytes, i);
    return (struct slice){bytes, sizeof bytes};
}

static size_t rank_of(const struct world *w, size_t key)
{
    size_t rank;
    tree_rank(w->tree, key_of(key), &rank);
    return rank;
}

static bool is_due(const struct world *w, size_t key)
{
    return w->deadlines[key] > 0 && w->deadlines[key] <= w->now;
}

static void put(struct world *w, size_t key, int64_t deadline, size_t len)
{
    static char bytes[VALUE_MAX];
    store_be64(bytes, (uint64_t)deadline);
    const bool is_tagged = deadline != 0 || below(w, 2) == 0;
    struct tree_probe probe = tree_probe_key(key_of(key));
    if (below(w, 2) == 0)
        tree_locate(w->tree, &probe); /* so that it may be written over in place */
    const struct tree_value value = {{bytes, len}, is_tagged ? TREE_TIMED : 0};
    if (tree_put_at(w->tree, &probe, value) != TREE_NOMEM)
        w->deadlines[key] = deadline;
    else
        require(w->starving);
}

static void expect_agreement(const struct world *w)
{
    size_t rank = 0, timed = 0;
    struct tree_cursor c;
    expect_sound(w->tree);
    for (size_t key = 0; key < KEYS; key++) {
        if (w->deadlines[key] == ABSENT)
            continue;
        require(tree_select(w->tree, rank, &c) && load_be64(c.key.ptr) == key);
        require(deadline_of(c.value) == w->deadlines[key]);
        if (w->deadlines[key] != 0) {
            require(tree_timing(w->tree).earliest <= w->deadlines[key]);
            assert_int_equal(tree_select_timed(w->tree, timed++), rank);
        }
        rank++;
    }
    assert_int_equal(tree_size(w->tree), rank);
    assert_int_equal(tree_timing(w->tree).count, timed);
    assert_int_equal(tree_bytes(w->tree), w->heap.used);
}

static bool take(void *context, struct slice key, struct tree_value value)
{
    struct world *w = context;
    const size_t i = load_be64(key.ptr);
    require(is_due(w, i) && deadline_of(value) == w->deadlines[i]);
    w->deadlines[i] = ABSENT;
    return true;
}

/* Returns the budget that it took. */
static size_t reap_keys(struct world *w, size_t first, size_t end, size_t budget)
{
    for (size_t spent = 0;;) {
        struct tree_reaper reaper = {w->now, budget, take, w};
        const struct span span = {rank_of(w, first), rank_of(w, end)};
        const bool had_none = tree_reap(w->tree, span, &reaper);
        spent += budget - reaper.budget;
        require(had_none || reaper.budget < budget);
        if (!had_none)
            continue;
        for (size_t key = first; key < end; key++)
            require(!is_due(w, key));
        return spent;
    }
}

static void take_a_step(struct world *w)
{
    const size_t key = below(w, KEYS), choice = below(w, 200);
    const size_t end = min_size(key + below(w, below(w, 8) ? 30 : 1000), KEYS);
    w->starving = below(w, 8) == 0;
    if (choice < 160) {
        const int64_t deadline = below(w, 4) ? w->now + 1 + (int64_t)below(w, 300) : 0;
        put(w, key, deadline, below(w, 3) ? 200 : 8 + below(w, VALUE_MAX - 8));
    } else if (choice < 175) {
        require(tree_delete(w->tree, key_of(key)) == (w->deadlines[key] != ABSENT));
        w->deadlines[key] = ABSENT;
    } else if (choice < 176) {
        tree_delete_range(w->tree, rank_of(w, key), rank_of(w, end));
        for (size_t i = key; i < end; i++)
            w->deadlines[i] = ABSENT;
        tree_sweep(w->tree, below(w, 100));
    } else if (choice < 185) {
        tree_compact(w->tree, rank_of(w, key), (enum tree_packing)below(w, 2));
    } else if (choice < 193) {
        w->now++;
    } else {
        reap_keys(w, key, end, 1 + below(w, 50));
    }
    w->starving = false;
}

static void random_changes_agree_with_an_array(void **state)
{
    (void)state;
    static struct world w;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        for (uint64_t seed = 1; seed <= (kind == tree_kinds ? 4 : 1); seed++) {
            begin(&w, *kind, seed);
            for (size_t key = 0; seed % 2 == 1 && key < KEYS; key++)
                put(&w, key, 0, 200); /* its first deadline comes to a tree that is large */
            for (size_t step = 1; step <= STEPS; step++) {
                take_a_step(&w);
                if (step % 1000 == 0)
                    expect_agreement(&w);
            }
            w.now += 1000;
            reap_keys(&w, 0, KEYS, 100);
            assert_int_equal(tree_timing(w.tree).count, 0);
            expect_agreement(&w);
            end(&w);
        }
    }
}

static void a_span_is_reaped_without_the_rest(void **state)
{
    (void)state;
    static struct world w;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        begin(&w, *kind, 1);
        for (size_t key = 0; key < KEYS; key++)
            put(&w, key, key >= 3000 && key < 3100 ? 9 : 2, 8);
        w.now = 2;
        assert_in_range(reap_keys(&w, 3000, 3100, 10), 0, KEYS / 10);
        assert_int_equal(reap_keys(&w, 3000, 3100, 10), 0);
        expect_agreement(&w);
        end(&w);
    }
}

static void compaction_frees_what_scattered_deletions_do_not(void **state)
{
    (void)state;
    static struct world w;
    begin(&w, tree_kinds[0], 1);
    for (size_t key = 0; key < KEYS; key++)
        put(&w, key, 9, 64);
    const size_t full = w.heap.used;
    for (size_t key = 0; key < KEYS; key += 4) {
        tree_delete(w.tree, key_of(key));
        w.deadlines[key] = ABSENT;
    }
    assert_int_equal(w.heap.used, full);
    for (size_t rank = 0; rank < KEYS; rank += 10)
        tree_compact(w.tree, rank, TREE_PACK_TIGHTLY);
    assert_in_range(w.heap.used, 0, full * 85 / 100);
    expect_agreement(&w);
    end(&w);
}

/* A deadline that is changed behind a tree's back is what its check must find. */
static void check_finds_a_deadline_that_the_tree_does_not_know(void **state)
{
    (void)state;
    static struct world w;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        const bool is_btree = kind == tree_kinds;
        struct tree_value value;
        begin(&w, *kind, 1);
        for (size_t key = 0; key < KEYS; key++)
            put(&w, key, 9, 8);
        require(tree_get(w.tree, key_of(KEYS / 2), &value));
        store_be64((char *)value.bytes.ptr, 8);
        expect_fault(w.tree, is_btree ? "B7: a deadline is before" : "N4: the helper lacks");
        store_be64((char *)value.bytes.ptr, 0);
        expect_fault(w.tree, is_btree ? "B7: a timing miscounts" : "N4: the helper has");
        store_be64((char *)value.bytes.ptr, 9);
        expect_agreement(&w);
        end(&w);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_changes_agree_with_an_array),
        cmocka_unit_test(a_span_is_reaped_without_the_rest),
        cmocka_unit_test(compaction_frees_what_scattered_deletions_do_not),
        cmocka_unit_test(check_finds_a_deadline_that_the_tree_does_not_know),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
