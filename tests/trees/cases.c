/* Each rebalancing case of each binary tree, and each invariant that its check must catch. */
#include "tests/trees/shape.h"
#include "tests/trees/unit.h"

enum action { PUT, DEL };
enum { UNCOUNTED = -1 };

struct step {
    const char *kind, *name, *before;
    enum action action;
    unsigned where; /* the gap to fill, or the position to delete */
    const char *after;
    int rotations, updates;
};

/* clang-format off */
static const struct step symmetric_steps[] = {
    {"red-black", "first node", "-", PUT, 0, "B", 0, 2},
    {"red-black", "red uncle", "[r B r]", PUT, 0, "[[r B -] B B]", 0, 5},
    {"red-black", "outer child", "[r B -]", PUT, 0, "[r B r]", 1, 3},
    {"red-black", "inner child", "[r B -]", PUT, 1, "[r B r]", 2, 3},
    {"red-black", "red heir", "[r B -]", DEL, 1, "B", 0, 0},
    {"red-black", "black nephews", "[[B B B] B [B B B]]", DEL, 0, "[[- B r] B [B r B]]", 0, 2},
    {"red-black", "red sibling", "[B B [B r B]]", DEL, 0, "[[- B r] B B]", 1, 4},
    {"red-black", "red far nephew", "[B B [- B r]]", DEL, 0, "[B B B]", 1, 3},
    {"red-black", "red near nephew", "[B B [r B -]]", DEL, 0, "[B B B]", 2, 5},

    {"avl", "case 2", "[0 1 -]", PUT, 0, "[0 1 0]", 1, 4},
    {"avl", "case 3", "[0 1 -]", PUT, 1, "[0 1 0]", 2, 5},
    {"avl", "case 4", "[[0 1 0] 2 [0 1 -]]", PUT, 0, "[[[0 1 -] 2 0] 3 [0 1 -]]", 0, 3},
    {"avl", "case 5", "[0 2 [0 1 0]]", DEL, 0, "[[- 1 0] 2 0]", 1, 3},
    {"avl", "case 6", "[0 2 [- 1 0]]", DEL, 0, "[0 1 0]", 1, 3},
    {"avl", "case 7", "[0 2 [0 1 -]]", DEL, 0, "[0 1 0]", 2, 4},
    {"avl", "case 8", "[0 1 -]", DEL, 0, "0", 0, 1},
    {"avl-amortized", "case 4a", "[0 1 0]", PUT, 0, "[[0 1 -] 2 0]", 0, 2},
    {"avl-amortized", "case 4b", "[[0 1 0] 2 [0 1 -]]", PUT, 0, "[[0 1 0] 2 [0 1 0]]", 1, 9},

    {"wavl", "leaf demoted", "[0 1 -]", DEL, 0, "0", 0, 1},
    {"wavl", "demotion", "[0 2 0]", DEL, 0, "[- 1 0]", 0, 1},
    {"wavl", "double demotion", "[[0 1 -] 3 [0 2 0]]", DEL, 0, "[0 2 [0 1 0]]", 0, 3},
    {"wavl", "rotation", "[0 2 [0 1 0]]", DEL, 0, "[[- 1 0] 2 0]", 1, 2},
    {"wavl", "rotation to a leaf", "[0 2 [- 1 0]]", DEL, 0, "[0 2 0]", 1, 3},
    {"wavl", "double rotation", "[0 2 [0 1 -]]", DEL, 0, "[0 2 0]", 2, 3},

    {"ravl", "promotion", "[0 5 -]", PUT, 0, "[[0 1 -] 5 -]", 0, 2},
    {"ravl", "rotation", "[[0 1 0] 2 -]", PUT, 0, "[[0 1 -] 2 [0 1 -]]", 1, 4},
    {"ravl", "double rotation", "[0 1 -]", PUT, 1, "[0 1 0]", 2, 5},
    {"ravl", "deletion", "[0 2 [0 1 0]]", DEL, 0, "[- 2 [0 1 0]]", 0, 0},
    {"ravl-top-down", "root", "[[0 1 -] 2 [0 1 -]]", PUT, 2, "[[0 1 0] 3 [0 1 -]]", 0, 2},
    {"ravl-top-down", "4a, 4b", "[[0 1 -] 2 -]", PUT, 2, "[[0 1 0] 2 -]", 0, 1},
    {"ravl-top-down", "4c", "[[[0 1 -] 2 1] 4 -]", PUT, 2, "[[[0 1 0] 3 1] 4 -]", 0, 2},
    {"ravl-top-down", "4d", "[0 1 -]", PUT, 0, "[0 1 0]", 1, 3},
    {"ravl-top-down", "4e", "[0 1 -]", PUT, 1, "[0 1 0]", 2, 5},
    {"ravl-top-down", "4f", "[[[0 1 -] 2 1] 3 -]", PUT, 2, "[[[0 1 0] 2 1] 3 -]", 0, 1},
    {"ravl-top-down", "4g", "[[[1 2 1] 3 2] 4 -]", PUT, 0, "[[[0 1 -] 3 1] 4 [2 3 -]]", 1, 4},
    {"ravl-top-down", "4h", "[[2 3 [1 2 1]] 4 -]", PUT, 2, "[[2 3 [0 1 -]] 4 [1 3 -]]", 2, 6},

    {"relaxed-red-black", "promotion", "[0 0 0]", PUT, 0, "[[0 0 -] 1 0]", 0, 2},
    {"relaxed-red-black", "rotation", "[0 0 -]", PUT, 0, "[0 0 0]", 1, 1},
    {"relaxed-red-black", "double rotation", "[0 0 -]", PUT, 1, "[0 0 0]", 2, 1},
    {"relaxed-red-black", "no promotion", "[1 1 1]", PUT, 0, "[[0 1 -] 1 1]", 0, 1},
    {"relaxed-red-black", "deletion", "[0 1 0]", DEL, 0, "[- 1 0]", 0, 0},
#define TOP_DOWN "relaxed-red-black-top-down"
    {TOP_DOWN, "root", "[1 1 1]", PUT, 0, "[[0 1 -] 2 1]", 0, 2},
    {TOP_DOWN, "6a, 6b", "[0 1 -]", PUT, 0, "[[0 0 -] 1 -]", 0, 1},
    {TOP_DOWN, "6c", "[[1 1 1] 2 -]", PUT, 0, "[[[0 1 -] 2 1] 2 -]", 0, 2},
    {TOP_DOWN, "6d", "[1 1 -]", PUT, 0, "[[0 1 -] 1 -]", 0, 1},
    {TOP_DOWN, "6e", "[0 0 -]", PUT, 0, "[0 0 0]", 1, 1},
    {TOP_DOWN, "6f", "[0 0 -]", PUT, 1, "[0 0 0]", 2, 1},
    {TOP_DOWN, "6g", "[[0 1 -] 1 -]", PUT, 0, "[[[0 0 -] 1 -] 1 -]", 0, 1},
    {TOP_DOWN, "6h", "[[[1 1 1] 3 -] 3 -]", PUT, 0, "[[[[0 1 -] 2 1] 3 -] 3 -]", 0, 2},
    {TOP_DOWN, "6i", "[[[1 1 1] 2 -] 2 -]", PUT, 0, "[[[0 1 -] 2 1] 2 2]", 1, 2},
    {TOP_DOWN, "6j", "[[- 2 [1 1 1]] 2 -]", PUT, 1, "[[- 2 [0 1 -]] 2 [1 2 -]]", 2, 2},

    {"ravl-one-bit", "a high leaf", "3", PUT, 0, "[1 3 -]", 0, 1},
    {"ravl-one-bit", "a 1-child", "1", PUT, 0, "[0 1 -]", 0, 1},
    {"ravl-one-bit", "promotion", "[0 2 -]", PUT, 0, "[[0 1 -] 2 -]", 0, 2},
    {"ravl-one-bit", "root promoted", "[0 1 0]", PUT, 0, "[[0 1 -] 2 0]", 0, 2},
    {"ravl-one-bit", "rotation", "[[0 1 0] 2 0]", PUT, 0, "[[0 1 -] 2 [0 1 0]]", 1, UNCOUNTED},
    {"ravl-one-bit", "double rotation", "[0 1 -]", PUT, 1, "[0 1 0]", 2, 1},
    {"ravl-one-bit", "swaps", "[[[0 1 -] 2 -] 3 -]", DEL, 3, "[[1 2 -] 3 -]", 0, 0},
};

/* These choose a side: the successor, the left of two even grandchildren, the upper median. */
static const struct step one_sided_steps[] = {
    {"ravl", "successor", "[0 2 [0 1 0]]", DEL, 1, "[0 2 [- 1 0]]", 0, 0},
    {"ravl-one-bit", "swaps by successors", "[0 2 [- 1 0]]", DEL, 1, "[0 2 1]", 0, 0},
    {"avl-amortized", "full root", "[[[0 1 -] 2 0] 3 [0 1 0]]", DEL, 0,
     "[[0 1 -] 3 [[- 1 0] 2 0]]", 1, 8},
    {"avl-amortized", "full child", "[[[[0 1 -] 2 0] 3 [0 1 0]] 4 [[0 1 -] 2 0]]", DEL, 9,
     "[[[0 1 -] 2 0] 4 [[0 1 -] 3 [[- 1 0] 2 0]]]", 2, UNCOUNTED},
    {"scapegoat", "deep enough", "[[. . -] . -]", PUT, 0, "[[[. . -] . -] . -]", 0, 0},
    {"scapegoat", "too deep", "[[[. . -] . -] . -]", PUT, 0, "[[[. . -] . .] . -]", 0, 4},
    {"scapegoat", "dense enough", "[[. . -] . -]", DEL, 2, "[. . -]", 0, 0},
    {"scapegoat", "too sparse", "[. . -]", DEL, 0, ".", 0, 1},
};

static const struct corruption {
    const char *kind, *shape, *invariant;
} corruptions[] = {
    {"red-black", "r", "R1"},
    {"red-black", "[[r r -] B r]", "R2"},
    {"red-black", "[B B r]", "R3"},
    {"scapegoat", "[[[[. . -] . -] . -] . -]", "S2"},
    {"avl", "[0 2 0]", "A1"},
    {"avl", "[[0 1 0] 2 -]", "A2"},
    {"avl-amortized", "[0 2 0]", "A1"},
    {"avl-amortized", "[- 2 [0 1 0]]", "A2"},
    {"avl-top-down", "[0 0 0]", "A1"},
    {"avl-top-down", "[[0 1 0] 2 -]", "A2"},
    {"wavl", "[0 3 0]", "W1"},
    {"wavl", "[0 0 0]", "W1"},
    {"wavl", "[1 2 0]", "W2"},
    {"ravl", "[0 1 1]", "V1"},
    {"ravl-top-down", "[1 1 0]", "V1"},
    {"relaxed-red-black", "[2 1 0]", "X1"},
    {"relaxed-red-black", "[[0 0 -] 0 -]", "X2"},
    {TOP_DOWN, "[0 1 2]", "X1"},
    {TOP_DOWN, "[- 1 [1 1 -]]", "X2"},
    {"ravl-one-bit", "[0 3 1]", "O1"},
};
/* clang-format on */

static void take_step(const struct step *s, bool mirrored)
{
    struct binary *b = shape_new(s->kind, 0, mirrored ? shape_mirror(s->before) : s->before);
    struct tree *t = &b->tree;
    expect_sound(t);
    const uint64_t key = 2 * s->where + (s->action == DEL);
    (s->action == PUT ? shape_insert : shape_delete)(t, mirrored ? 2 * t->size - key : key);
    const char *got = mirrored ? shape_mirror(shape_text(b)) : shape_text(b);
    if (strcmp(got, s->after) != 0 || (int)t->rotations != s->rotations ||
        (s->updates != UNCOUNTED && (int)t->balance_updates != s->updates))
        fail_msg("%s, %s%s: %s by %d rotations and %d updates", s->kind, s->name,
                 mirrored ? ", mirrored" : "", got, (int)t->rotations, (int)t->balance_updates);
    expect_sound(t);
    shape_free(b);
}

static void each_case_gives_its_shape_at_its_cost(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(symmetric_steps); i++) {
        take_step(&symmetric_steps[i], false);
        take_step(&symmetric_steps[i], true);
    }
    for (size_t i = 0; i < COUNT_OF(one_sided_steps); i++)
        take_step(&one_sided_steps[i], false);
}

/* The path starts with a run of three 1,1-nodes. */
static void a_longer_lookahead_promotes_later(void **state)
{
    (void)state;
    static const char *const after[] = {
        [1] = "[[[[0 1 0] 3 1] 4 2] 5 3]",
        [2] = "[[[[0 1 0] 2 1] 4 2] 5 3]",
        [3] = "[[[[0 1 0] 3 1] 4 2] 5 3]",
        [4] = "[[[[0 1 0] 2 1] 3 2] 4 3]",
    };
    for (unsigned lookahead = 1; lookahead < COUNT_OF(after); lookahead++) {
        struct binary *b = shape_new("ravl-top-down", lookahead, "[[[[0 1 -] 2 1] 3 2] 4 3]");
        shape_insert(&b->tree, 4);
        assert_string_equal(shape_text(b), after[lookahead]);
        shape_free(b);
    }
}

static void without_deletions_four_trees_are_one(void **state)
{
    (void)state;
    static const char *const kinds[] = {"avl", "wavl", "ravl", "ravl-one-bit"};
    char *first = NULL;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct binary *b = shape_new(kinds[i], 0, "-");
        struct random random = {1};
        while (b->tree.size < 5000)
            shape_insert(&b->tree, random_next(&random));
        first = first ? first : strdup(shape_text(b));
        require(first && strcmp(shape_text(b), first) == 0);
        shape_free(b);
    }
    free(first);
}

static void check_names_a_broken_rule(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(corruptions); i++) {
        struct binary *b = shape_new(corruptions[i].kind, 0, corruptions[i].shape);
        expect_fault(&b->tree, corruptions[i].invariant);
        shape_free(b);
    }
}

static void check_names_a_wrong_memo_or_pivot(void **state)
{
    (void)state;
    struct binary *b = shape_new("scapegoat", 0, "[. . .]");
    b->memo = 2;
    expect_fault(&b->tree, "S1");
    b->memo = 5;
    expect_fault(&b->tree, "S1");
    shape_free(b);

    b = shape_new("ravl-one-bit", 0, "[0 1 0]");
    b->memo = 0;
    expect_fault(&b->tree, "O2");
    shape_free(b);

    b = shape_new("ravl", 0, "[0 1 0]");
    b->root->child[LEFT]->balance = UINT8_MAX;
    expect_fault(&b->tree, "P1");
    shape_free(b);
}

static void check_names_broken_links_sizes_and_order(void **state)
{
    (void)state;
    for (const struct tree_kind *const *kind = tree_kinds; *kind; kind++) {
        if ((*kind)->ops->check != binary_check)
            continue;
        struct binary *b = shape_new((*kind)->name, 0, "-");
        for (uint64_t key = 1; key <= 20; key++)
            shape_insert(&b->tree, key);
        struct node *n = outermost(b->root, RIGHT);
        const struct node sound = *n;

        b->root->parent = n;
        expect_fault(&b->tree, "N1");
        b->root->parent = NULL;
        for (enum side side = LEFT; side <= RIGHT; side++) {
            n->child[side] = b->root;
            expect_fault(&b->tree, "N1");
            *n = sound;
        }
        n->size++;
        expect_fault(&b->tree, "N2");
        *n = sound;
        b->tree.size++;
        expect_fault(&b->tree, "N2");
        b->tree.size--;
        store_be64(n->bytes, 19);
        expect_fault(&b->tree, "N3");
        store_be64(n->bytes, 20);

        expect_sound(&b->tree);
        shape_free(b);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_case_gives_its_shape_at_its_cost),
        cmocka_unit_test(a_longer_lookahead_promotes_later),
        cmocka_unit_test(without_deletions_four_trees_are_one),
        cmocka_unit_test(check_names_a_broken_rule),
        cmocka_unit_test(check_names_a_wrong_memo_or_pivot),
        cmocka_unit_test(check_names_broken_links_sizes_and_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
