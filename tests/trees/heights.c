/* The papers' height bounds, and the rebuilds that keep them. */
#include <math.h>

#include "tests/trees/model.h"
#include "tests/trees/shape.h"
#include "tests/trees/unit.h"

static double log_phi(double x)
{
    return log(x) / log((1 + sqrt(5)) / 2);
}

static bool is_kind(const struct tree_options *options, const char *prefix)
{
    return slice_starts_with(slice_of(options->kind->name), slice_of(prefix));
}

/* With n keys after m insertions. Theorem numbers are Sen, Tarjan and Kim's. */
static double height_bound(const struct tree_options *options, double n, double m)
{
    if (is_kind(options, "red-black"))
        return 2 * log2(n + 1);
    if (is_kind(options, "scapegoat"))
        return log(n) / -log(options->alpha > 0 ? options->alpha : 2.0 / 3) + 1;
    if (is_kind(options, "avl"))
        return log_phi(n);
    if (is_kind(options, "wavl"))
        return fmin(2 * log2(n), log_phi(m));

    /* Theorems 8.4 and 8.5, for alpha = 8 and epsilon = 1. The pivot adds a level. */
    const bool rebuilds =
        options->kind->settings & TREE_REBUILD && options->rebuild != TREE_REBUILD_OFF;
    const bool incremental = rebuilds && options->rebuild == TREE_REBUILD_INCREMENTAL;
    if (rebuilds)
        m = fmin(m, incremental ? 16 * n : 8 * n);
    if (is_kind(options, "relaxed-red-black"))
        return 2 * log2(m + 1) + incremental; /* Theorem 7.2 */
    if (is_kind(options, "ravl-top-down"))
        return 2 * log2(m) + incremental; /* Theorem 6.2 */
    require(is_kind(options, "ravl"));
    return log_phi(m) + incremental; /* Theorem 5.1 */
}

/* A tree that is held to its bound: after every update while small, then ever more rarely. */
struct watched {
    struct tree *tree;
    uint64_t insertions, unchecked;
};

static void watch(struct watched *w)
{
    const size_t n = tree_size(w->tree);
    if (n == 0 || ++w->unchecked < n / 16)
        return;
    w->unchecked = 0;
    const struct tree_stats stats = tree_stats(w->tree);
    const double bound = height_bound(&w->tree->options, (double)n, (double)w->insertions);
    if ((double)stats.height > bound + 1e-9)
        fail_msg("%s: height %zu with %zu keys, above %g", stats.name, stats.height, n, bound);
}

static void put(struct watched *w, uint64_t key)
{
    shape_insert(w->tree, key);
    w->insertions++;
    watch(w);
}

static void del(struct watched *w, uint64_t key)
{
    shape_delete(w->tree, key);
    watch(w);
}

static void ascending(struct watched *w, uint64_t count)
{
    for (uint64_t key = 1; key <= count; key++)
        put(w, key);
}

static void queue(struct watched *w, uint64_t count)
{
    for (uint64_t key = 1; key <= count; key++) {
        put(w, key);
        if (key > 200)
            del(w, key - 200);
    }
}

static void random_toggles(struct watched *w, uint64_t count)
{
    struct random random = {1};
    bool present[1000] = {0};
    for (uint64_t i = 0; i < count; i++) {
        const uint64_t key = random_below(&random, COUNT_OF(present));
        present[key] ^= true;
        (present[key] ? put : del)(w, key);
    }
}

/* Spares only the powers of two: the left spine, in a tree that does nothing about it. */
static void mass_deletion(struct watched *w, uint64_t count)
{
    ascending(w, count);
    for (uint64_t key = 1; key <= count; key++)
        if (key & (key - 1))
            del(w, key);
}

/* Each round adds a level to a red-black tree whose deletions merely splice. */
static void figure_7(struct watched *w, uint64_t rounds)
{
    ascending(w, 3);
    for (uint64_t top = 3; rounds > 0; rounds--, top += 3) {
        put(w, top + 1);
        del(w, top + 1);
        del(w, top);
        put(w, top + 2);
        put(w, top + 3);
    }
}

typedef void load(struct watched *w, uint64_t count);

static struct tree_stats run(struct tree_options options, load *apply, uint64_t count)
{
    struct heap heap = {0};
    options.heap = &heap;
    struct watched w = {.tree = tree_new(&options)};
    require(w.tree);
    apply(&w, count);
    expect_sound(w.tree);
    const struct tree_stats stats = tree_stats(w.tree);
    tree_free(w.tree);
    return stats;
}

static void run_all_loads(struct tree_options options)
{
    run(options, ascending, 5000);
    run(options, queue, 10000);
    run(options, random_toggles, 10000);
    run(options, mass_deletion, 1 << 15);
    run(options, figure_7, 1000);
}

static void every_tree_keeps_its_bound(void **state)
{
    (void)state;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        struct tree_options options = {.kind = *kind};
        if ((*kind)->ops->check != binary_check)
            continue;
        run_all_loads(options);
        if ((*kind)->settings & TREE_ALPHA) {
            run_all_loads((struct tree_options){.kind = *kind, .alpha = 0.55});
            run_all_loads((struct tree_options){.kind = *kind, .alpha = 0.9});
        }
        if ((*kind)->settings & TREE_LOOKAHEAD)
            run_all_loads((struct tree_options){.kind = *kind, .lookahead = 4});
        if ((*kind)->settings & TREE_REBUILD) {
            run_all_loads(
                (struct tree_options){.kind = *kind, .rebuild = TREE_REBUILD_ALL_AT_ONCE});
            run_all_loads((struct tree_options){.kind = *kind, .rebuild = TREE_REBUILD_OFF});
        }
    }
}

static void figure_7_gives_logarithmic_heights(void **state)
{
    (void)state;
    static const struct {
        const char *kind;
        size_t after_80, after_1000;
    } heights[] = {
        {"red-black", 9, 16},
        {"relaxed-red-black", 9, 16},
        {"relaxed-red-black-top-down", 8, 15},
        {"wavl", 6, 9},
        {"ravl", 6, 9},
        {"ravl-top-down", 6, 9},
    };
    for (size_t i = 0; i < COUNT_OF(heights); i++) {
        const struct tree_options options = {.kind = tree_kind_named(heights[i].kind)};
        assert_int_equal(run(options, figure_7, 80).height, heights[i].after_80);
        assert_int_equal(run(options, figure_7, 1000).height, heights[i].after_1000);
    }
}

static void only_rebuilding_flattens_what_deletion_leaves(void **state)
{
    (void)state;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        if (!((*kind)->settings & TREE_REBUILD))
            continue;
        for (enum tree_rebuild mode = 0; mode <= TREE_REBUILD_OFF; mode++) {
            const struct tree_options options = {.kind = *kind, .rebuild = mode};
            const struct tree_stats stats = run(options, mass_deletion, 1 << 14);
            assert_int_equal(stats.rebuilds == 0, mode == TREE_REBUILD_OFF);
            assert_int_equal(stats.height >= 12, mode == TREE_REBUILD_OFF);
        }
    }
}

static size_t counted(char *to, size_t i, struct random *r)
{
    (void)r;
    store_be64(to, i);
    return sizeof(uint64_t);
}

/* The index of the pivot's key, or SIZE_MAX outside a rebuild. */
static size_t pivot_of(const struct model *m)
{
    const struct binary *b = (const struct binary *)m->tree;
    struct tree_sketch sketch = {0};
    if (b->root)
        rule_of(b)->describe(b, b->root, &sketch);
    return b->root && strstr(sketch.note, "rebuilt") ? load_be64(b->root->bytes) : SIZE_MAX;
}

static void change_near_pivot(struct model *m, size_t pivot)
{
    require(m->size > 0 && m->key_count > 0);
    const size_t rank = model_rank(m, pivot), any = random_below(&m->random, m->key_count);
    switch (random_below(&m->random, 6)) {
    case 0:
        model_delete(m, pivot);
        break;
    case 1:
        model_put(m, pivot, any % 50, 1, NULL);
        break;
    case 2:
        model_delete_range(m, rank - min_size(rank, 1), rank + 2);
        break;
    case 3:
        model_delete(m, m->present[random_below(&m->random, m->size)]);
        break;
    default:
        model_put(m, any, 8, 1, NULL);
    }
}

static void answers_stay_right_in_mid_rebuild(void **state)
{
    (void)state;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        if (!((*kind)->settings & TREE_REBUILD))
            continue;
        struct model m;
        model_init(&m, (struct tree_options){.kind = *kind}, 1, counted, 2000);
        for (size_t key = 0; key < m.key_count; key++)
            model_put(&m, key, 8, 0, NULL);
        while (pivot_of(&m) == SIZE_MAX)
            model_delete(&m, m.present[random_below(&m.random, m.size)]);
        assert_int_equal(m.size, 2000 / 8 - 1);

        size_t updates = 0;
        for (; pivot_of(&m) != SIZE_MAX; updates++) {
            change_near_pivot(&m, pivot_of(&m));
            model_expect_all(&m);
            for (size_t rank = updates % 8; rank < m.size; rank += 8) {
                struct tree_probe probe = tree_probe_rank(rank);
                model_expect_probe(&m, &probe, 0);
                model_expect_key(&m, m.present[rank]);
                model_expect_key(&m, m.present[rank] ^ 1);
            }
        }
        assert_in_range(updates, 50, 2000 / 8);
        assert_int_equal(tree_stats(m.tree).rebuilds, 1);
        model_fini(&m);
    }
}

static void count_node(void *context, const struct tree_sketch *node)
{
    (void)node;
    ++*(size_t *)context;
}

static void a_legal_tree_may_be_a_list(void **state)
{
    (void)state;
    struct model m;
    const struct tree_options options = {.kind = tree_kind_named("scapegoat"), .alpha = 0.9999};
    model_init(&m, options, 1, counted, 3000);
    for (size_t key = 0; key < m.key_count; key++)
        model_put(&m, key, 8, 1, NULL);
    assert_int_equal(tree_stats(m.tree).height, m.size - 1);
    model_expect_all(&m);
    model_expect_key(&m, m.size - 1);
    size_t drawn = 0;
    tree_sketch(m.tree, SIZE_MAX, count_node, &drawn);
    assert_int_equal(drawn, m.size);

    model_refuse(&m, 1, true);
    model_delete(&m, m.size - 1);
    assert_false(model_relent(&m));
    assert_int_equal(tree_stats(m.tree).height, 11);
    model_fini(&m);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_tree_keeps_its_bound),
        cmocka_unit_test(figure_7_gives_logarithmic_heights),
        cmocka_unit_test(only_rebuilding_flattens_what_deletion_leaves),
        cmocka_unit_test(answers_stay_right_in_mid_rebuild),
        cmocka_unit_test(a_legal_tree_may_be_a_list),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
