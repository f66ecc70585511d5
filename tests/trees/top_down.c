/* The parts of the top-down AVL tree that ordinary loads seldom or never reach. */
#include <stdio.h>

#include "tests/trees/shape.h"
#include "tests/trees/unit.h"
#include "trees/avl/avl.h"

static bool is_surely_safe(const struct node *n)
{
    return is_even(n) || is_even(n->child[taller_side(n)]);
}

/* Saves the root for one gap, holds the result to Lemma 7, and returns the case. */
static int save_root(const char *shape, uint64_t gap)
{
    struct binary *b = shape_new("avl-top-down", 0, shape);
    const struct slice key = shape_key(2 * gap);
    const int rank = rank_of(b->root), which = avl_saving_case(b->root, key);
    const struct node *n = avl_save(b, b->root, key);
    require(n == b->root);
    expect_sound(&b->tree);
    assert_int_equal(rank_of(n), which >= 9 ? rank - 1 : rank);
    require(which < 9 || is_even(n));
    require(which != SAVE_NOTHING || b->tree.balance_updates == 0);
    for (int depth = 0; !is_surely_safe(n); depth++) {
        n = n->child[side_towards(n, key)];
        require(n && depth < 2);
    }
    shape_free(b);
    return which;
}

static size_t count_nodes(const char *shape)
{
    size_t count = 0;
    for (; *shape; shape++)
        count += *shape == '.';
    return count;
}

/*
 * A tree that needs a numbered case of saving. Of the five subtrees of its cut, A, C or E is short,
 * and each other is even or not by a bit of `mix`. No node below their roots is even but leaves.
 */
static const char *cut_shape(int rank, int short_one, unsigned mix, struct random *r)
{
    static char text[SHAPE_TEXT_MAX];
    char *to = text;
    const char *frame = short_one < 2 ? "[[0 . 1] . [2 . [3 . 4]]]" : "[[0 . [1 . 2]] . [3 . 4]]";
    for (; *frame; frame++) {
        const int i = *frame - '0';
        if (i < 0 || i > 4) {
            *to++ = *frame;
        } else if (i != short_one && mix >> i & 1) {
            to += sprintf(to, "[%s . ", shape_avl(rank - 4, 0, r));
            to += sprintf(to, "%s]", shape_avl(rank - 4, 0, r));
        } else {
            to = stpcpy(to, shape_avl(rank - 3 - (i == short_one), 0, r));
        }
    }
    *to = 0;
    return text;
}

/* Barely safe nodes are rare in random trees, so every other shape is made to favour them. */
static const char *sparse_shape(int rank, double evenness, struct random *r)
{
    if (random_below(r, 2))
        return shape_avl(rank, evenness, r);
    const unsigned choice = (unsigned)random_below(r, 3 * 32);
    const char *shape = cut_shape(rank, (int)choice % 3, choice / 3, r);
    return random_below(r, 2) ? shape_mirror(shape) : shape;
}

static void saving_meets_lemma_7_in_all_ten_cases(void **state)
{
    (void)state;
    for (int mirrored = 0; mirrored <= 1; mirrored++) {
        size_t seen[SAVE_BY_DEMOTING + 1] = {0};
        for (unsigned i = 0; i < 3 * 32; i++) {
            const char *plain = cut_shape(4, (int)i % 3, i / 3, NULL);
            const char *shape = mirrored ? shape_mirror(plain) : plain;
            for (size_t gap = 0; gap <= count_nodes(shape); gap++)
                seen[save_root(shape, gap)]++;
        }
        for (int which = 1; which <= 10; which++)
            if (seen[which] == 0)
                fail_msg("saving case %d never ran", which);
    }
}

static void saving_meets_lemma_7_on_any_shape(void **state)
{
    (void)state;
    struct random random = {1};
    size_t seen[SAVE_BY_DEMOTING + 1] = {0};
    for (int i = 0; i < 10000; i++) {
        const char *shape = shape_avl(3 + i % 4, 0.25, &random);
        seen[save_root(shape, random_below(&random, count_nodes(shape) + 1))]++;
    }
    for (size_t which = 0; which < COUNT_OF(seen); which++)
        assert_true(seen[which] > 0);
}

/* Deletes by textbook steps below the root. True if its child fell, and is not itself full. */
static bool fall_reaches_root(struct binary *b, struct node *victim)
{
    const struct node *root = b->root;
    struct node *x = binary_unlink(b, victim).parent, *fallen = NULL;
    tree_dealloc(&b->tree, victim);
    b->tree.size--;
    for (; x != root; x = fallen->parent) {
        const int rank = rank_of(x);
        fallen = avl_textbook_step(b, x);
        if (rank_of(fallen) == rank)
            return false;
    }
    return !is_full(fallen);
}

static void simply_safe_is_exactly_what_stops_a_fall(void **state)
{
    (void)state;
    struct random random = {2};
    size_t seen[BARELY_SAFE + 1] = {0};
    for (int i = 0; i < 60000; i++) {
        struct binary *b = shape_new("avl-amortized", 0, sparse_shape(4 + i % 3, 0.3, &random));
        struct tree_probe probe = tree_probe_rank(random_below(&random, b->tree.size));
        tree_locate(&b->tree, &probe);
        struct node *victim = probe.place.node, *root = b->root;
        const enum safety safety = avl_deletion_safety(root, key_of(victim));
        const int rank = rank_of(root);
        if (victim != root && fall_reaches_root(b, victim)) {
            avl_climb_after_fall(b, root, NULL);
            assert_int_equal(rank_of(b->root) == rank,
                             safety == SURELY_SAFE || safety == SIMPLY_SAFE);
            seen[safety]++;
        }
        shape_free(b);
    }
    for (size_t safety = 0; safety < COUNT_OF(seen); safety++)
        assert_in_range(seen[safety], 100, SIZE_MAX);
}

static void a_profile_does_not_make_a_node_safe(void **state)
{
    (void)state;
    struct binary *b = shape_new("avl-amortized", 0, "[[[. . -] . [[. . .] . .]] . [[. . -] . .]]");
    const uint64_t tenth = 2 * 9 + 1;
    assert_int_not_equal(avl_deletion_safety(b->root, shape_key(tenth)), SIMPLY_SAFE);
    shape_delete(&b->tree, tenth);
    assert_int_equal(rank_of(b->root), 3);
    shape_free(b);
}

/* Until a batch, the top-down tree makes the same writes as the bottom-up one. */
static size_t insertions_to_first_batch(unsigned lookahead)
{
    struct binary *top_down = shape_new("avl-top-down", lookahead, "-");
    struct binary *bottom_up = shape_new("avl-amortized", 0, "-");
    size_t count = 0;
    while (top_down->tree.balance_updates == bottom_up->tree.balance_updates && count < 1 << 18) {
        shape_insert(&top_down->tree, ++count);
        shape_insert(&bottom_up->tree, count);
    }
    expect_sound(&top_down->tree);
    shape_free(top_down);
    shape_free(bottom_up);
    return count;
}

static void an_insertion_batch_fires_when_the_window_is_full(void **state)
{
    (void)state;
    assert_int_equal(insertions_to_first_batch(4), 1 << 6);
    assert_int_equal(insertions_to_first_batch(9), 1 << 11);
    assert_int_equal(insertions_to_first_batch(0), 1 << 17);
}

/* Whether one update, an insertion for an even key, costs the two algorithms different writes. */
static bool differs_from_bottom_up(const char *shape, unsigned lookahead, uint64_t key)
{
    uint64_t writes[2];
    for (int i = 0; i < 2; i++) {
        struct binary *b = shape_new(i ? "avl-amortized" : "avl-top-down", lookahead, shape);
        (key % 2 ? shape_delete : shape_insert)(&b->tree, key);
        expect_sound(&b->tree);
        writes[i] = b->tree.balance_updates;
        shape_free(b);
    }
    return writes[0] != writes[1];
}

static void a_deletion_batch_fires_when_the_window_is_full(void **state)
{
    (void)state;
    assert_false(differs_from_bottom_up(shape_avl(6, 0, NULL), 4, 1));
    assert_true(differs_from_bottom_up(shape_avl(7, 0, NULL), 4, 1));
    assert_false(differs_from_bottom_up(shape_avl(22, 0, NULL), 0, 1));
    assert_true(differs_from_bottom_up(shape_avl(23, 0, NULL), 0, 1));
}

enum { ROOT_LINK = UNSAFE, NO_BATCH = -1 };

/* The safety of the anchor under which an update with a look-ahead of 4 runs its first batch. */
static int first_batch_anchor(struct node *n, uint64_t number)
{
    const struct slice key = shape_key(number);
    const bool deletes = number % 2;
    int anchor = ROOT_LINK;
    for (int unsafe = 0; rank_of(n) >= (deletes ? 4 : 2); n = n->child[side_towards(n, key)]) {
        const enum safety safety = deletes      ? avl_deletion_safety(n, key)
                                   : is_full(n) ? UNSAFE
                                                : SURELY_SAFE;
        anchor = safety == UNSAFE ? anchor : (int)safety;
        unsafe = safety == UNSAFE ? unsafe + 1 : 0;
        if (unsafe == 4)
            return anchor;
    }
    return NO_BATCH;
}

/* The tree itself asserts that no climb leaves its window. */
static void run_batches(bool deletes, size_t seen[BARELY_SAFE + 1])
{
    struct random random = {3};
    for (int i = 0; i < (deletes ? 900 : 150); i++) {
        const char *shape =
            deletes ? sparse_shape(10 + i % 3, 0.08, &random) : shape_avl(7 + i % 3, 0.9, &random);
        struct binary *b = shape_new("avl-top-down", 4, shape);
        const size_t size = b->tree.size;
        for (int tries = 0; tries < 200; tries++) {
            const uint64_t key = 2 * random_below(&random, size) + deletes;
            const int anchor = first_batch_anchor(b->root, key);
            struct tree_value value;
            if (anchor == NO_BATCH || tree_get(&b->tree, shape_key(key), &value) != deletes)
                continue;
            seen[anchor]++;
            (deletes ? shape_delete : shape_insert)(&b->tree, key);
            expect_sound(&b->tree);
        }
        shape_free(b);
    }
}

static void batches_run_under_every_kind_of_anchor(void **state)
{
    (void)state;
    size_t insertions[BARELY_SAFE + 1] = {0}, deletions[BARELY_SAFE + 1] = {0};
    run_batches(false, insertions);
    run_batches(true, deletions);
    assert_true(insertions[ROOT_LINK] > 10 && insertions[SURELY_SAFE] > 10);
    for (size_t anchor = 0; anchor < COUNT_OF(deletions); anchor++)
        assert_in_range(deletions[anchor], 10, SIZE_MAX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saving_meets_lemma_7_in_all_ten_cases),
        cmocka_unit_test(saving_meets_lemma_7_on_any_shape),
        cmocka_unit_test(simply_safe_is_exactly_what_stops_a_fall),
        cmocka_unit_test(a_profile_does_not_make_a_node_safe),
        cmocka_unit_test(an_insertion_batch_fires_when_the_window_is_full),
        cmocka_unit_test(a_deletion_batch_fires_when_the_window_is_full),
        cmocka_unit_test(batches_run_under_every_kind_of_anchor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
