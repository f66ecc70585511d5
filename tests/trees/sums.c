/* Sums on every tree, against an array; and the summaries that the B+ tree keeps for them. */
#include "base/random.h"
#include "tests/trees/unit.h"

enum { KEYS = 6000, VALUE_MAX = 700, STEPS = 12000 };
enum { ABSENT = -1, NO_NUMBER = 0 };

/* A value starts with its number, which serves as its deadline too. */
struct world {
    struct heap heap;
    struct tree *tree;
    struct random random;
    int64_t numbers[KEYS];
    bool starving;
};

static size_t reads;

static int64_t number_in(struct tree_value value)
{
    return (int64_t)load_be64(value.bytes.ptr);
}

/* So large, and half of them negative, that sums overflow 128 bits both ways. */
static decimal scaled(int64_t number)
{
    return ((decimal)number - 500) * ((decimal)1 << 113);
}

static bool read_number(struct slice key, struct tree_value value, decimal *number)
{
    require(key.len == 8);
    reads++;
    *number = scaled(number_in(value));
    return number_in(value) != NO_NUMBER;
}

static size_t below(struct world *w, size_t n)
{
    return random_below(&w->random, n);
}

static bool refuse(void *context)
{
    struct world *w = context;
    return w->starving && below(w, 2) == 0;
}

/* It lasts until the next. */
static struct slice key_of(size_t i)
{
    static char bytes[8];
    store_be64(bytes, i);
    return (struct slice){bytes, sizeof bytes};
}

static struct span span_of(const struct world *w, size_t first, size_t end)
{
    struct span span;
    tree_rank(w->tree, key_of(first), &span.from);
    tree_rank(w->tree, key_of(end), &span.to);
    return span;
}

static void put(struct world *w, size_t key, int64_t number, size_t len)
{
    static char bytes[VALUE_MAX];
    store_be64(bytes, (uint64_t)number);
    struct tree_probe probe = tree_probe_key(key_of(key));
    if (below(w, 2) == 0)
        tree_locate(w->tree, &probe); /* so that it may be written over in place */
    const struct tree_value value = {{bytes, len}, key % 5 == 0 ? TREE_TIMED : 0};
    if (tree_put_at(w->tree, &probe, value) != TREE_NOMEM)
        w->numbers[key] = number;
    else
        require(w->starving);
}

static void begin(struct world *w, const struct tree_kind *kind, uint64_t seed)
{
    *w = (struct world){.heap = {.refuse = refuse, .context = w}, .random = {seed}};
    w->tree = tree_new(&(struct tree_options){
        .kind = kind, .heap = &w->heap, .deadline_of = number_in, .fitted = seed % 2 == 0});
    require(w->tree);
    for (size_t key = 0; key < KEYS; key++)
        put(w, key, 1 + (int64_t)below(w, 1000), 100);
}

static void end(struct world *w)
{
    expect_sound(w->tree);
    assert_int_equal(tree_bytes(w->tree), w->heap.used);
    tree_free(w->tree);
    assert_int_equal(w->heap.used, 0);
    heap_fini(&w->heap);
}

static bool always(void *context, size_t entries)
{
    (void)context, (void)entries;
    return true;
}

/* Returns how many attempts it took. */
static size_t expect_sum(struct world *w, size_t first, size_t end, bool (*is_late)(void *, size_t))
{
    struct summary expected = SUMMARY_OF_NONE;
    for (size_t key = first; key < end; key++)
        if (w->numbers[key] > 0)
            summary_add(&expected, scaled(w->numbers[key]));
    for (size_t attempts = 1;; attempts++) {
        struct summary got = SUMMARY_OF_NONE;
        const enum tree_sum_status status =
            tree_sum(w->tree, span_of(w, first, end),
                     &(struct tree_summing){read_number, is_late, NULL}, &got);
        require(status != TREE_SUM_NOMEM || w->starving);
        require(attempts < KEYS);
        if (status == TREE_SUMMED) {
            require(summary_equal(&got, &expected));
            return attempts;
        }
    }
}

static bool take(void *context, struct slice key, struct tree_value value)
{
    (void)value;
    ((struct world *)context)->numbers[load_be64(key.ptr)] = ABSENT;
    return true;
}

static void take_a_step(struct world *w)
{
    const size_t key = below(w, KEYS), choice = below(w, 200);
    const size_t end = min_size(key + below(w, below(w, 8) ? 30 : 1000), KEYS);
    const struct span span = span_of(w, key, end);
    w->starving = below(w, 8) == 0;
    if (choice < 150) {
        put(w, key, (int64_t)below(w, 1000), below(w, 3) ? 100 : 8 + below(w, VALUE_MAX - 8));
    } else if (choice < 175) {
        tree_delete(w->tree, key_of(key));
        w->numbers[key] = ABSENT;
    } else if (choice < 176) {
        tree_delete_range(w->tree, span.from, span.to);
        for (size_t i = key; i < end; i++)
            w->numbers[i] = ABSENT;
        tree_sweep(w->tree, below(w, 100));
    } else if (choice < 185) {
        tree_compact(w->tree, span.from, (enum tree_packing)below(w, 2));
    } else if (choice < 190) {
        tree_reap(w->tree, span, &(struct tree_reaper){(int64_t)below(w, 1000), 9, take, w});
    } else {
        expect_sum(w, key, key + below(w, KEYS - key + 1), below(w, 2) ? always : NULL);
    }
    w->starving = false;
}

static void random_changes_agree_with_an_array(void **state)
{
    (void)state;
    static struct world w;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        for (uint64_t seed = 1; seed <= (kind == tree_kinds ? 6 : 1); seed++) {
            begin(&w, *kind, seed);
            for (size_t step = 1; step <= (kind == tree_kinds ? STEPS : STEPS / 6); step++) {
                take_a_step(&w);
                if (step % 500 == 0)
                    expect_sound(w.tree);
            }
            end(&w);
        }
    }
}

static void each_entry_is_read_once_and_then_only_the_edges(void **state)
{
    (void)state;
    enum { LEAF = 40 }; /* entries, at most */
    static struct world w;
    begin(&w, tree_kinds[0], 1);
    reads = 0;
    assert_in_range(expect_sum(&w, 0, KEYS, always), KEYS / LEAF, KEYS);
    assert_int_equal(reads, KEYS);

    /* Neither the least nor the greatest of its leaf goes. */
    put(&w, 3001, 5000, 100);
    put(&w, 3002, 1, 100);
    put(&w, 3003, 500, 100);
    expect_sum(&w, 0, KEYS, NULL);
    put(&w, 3003, 501, 100);
    reads = 0;
    assert_int_equal(expect_sum(&w, 7, KEYS - 7, always), 1);
    assert_in_range(reads, 1, 2 * LEAF);
    end(&w);
}

static void a_tree_pays_nothing_until_a_sum_covers_a_leaf(void **state)
{
    (void)state;
    static struct world w;
    begin(&w, tree_kinds[0], 1);
    const size_t used = w.heap.used;
    expect_sum(&w, 100, 110, NULL);
    reads = 0;
    put(&w, 105, 1, 100);
    assert_int_equal(reads, 0);
    assert_int_equal(w.heap.used, used);
    end(&w);
}

static void check_finds_a_number_that_the_tree_does_not_know(void **state)
{
    (void)state;
    static struct world w;
    struct tree_value value;
    begin(&w, tree_kinds[0], 1);
    expect_sum(&w, 0, KEYS, NULL);
    require(tree_get(w.tree, key_of(3001), &value));
    store_be64((char *)value.bytes.ptr, (uint64_t)w.numbers[3001] + 1);
    expect_fault(w.tree, "B8");
    store_be64((char *)value.bytes.ptr, (uint64_t)w.numbers[3001]);
    end(&w);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_changes_agree_with_an_array),
        cmocka_unit_test(each_entry_is_read_once_and_then_only_the_edges),
        cmocka_unit_test(a_tree_pays_nothing_until_a_sum_covers_a_leaf),
        cmocka_unit_test(check_finds_a_number_that_the_tree_does_not_know),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
