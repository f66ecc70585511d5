/* The labels of a list's elements: as bytes, and how many an insertion changes. */
#include "base/random.h"
#include "server/keyspace/dataset.h"
#include "server/keyspace/label.h"
#include "server/keyspace/list.h"
#include "tests/trees/unit.h"

static struct label any_label(struct random *r)
{
    const int64_t whole = (int64_t)(random_next(r) >> (2 + random_below(r, 62)));
    return (struct label){random_below(r, 2) ? whole : -whole,
                          random_below(r, 2) ? random_next(r) >> (2 + random_below(r, 62)) : 0};
}

static void bytes_sort_as_the_numbers_do(void **state)
{
    (void)state;
    struct random r = {1};
    for (int i = 0; i < 100000; i++) {
        const struct label a = any_label(&r), b = any_label(&r);
        char a_room[LABEL_BYTES_MAX], b_room[LABEL_BYTES_MAX];
        const struct slice a_bytes = label_encode(a_room, a), b_bytes = label_encode(b_room, b);
        const struct label again = label_decode(a_bytes);
        require(label_is_legal(a_bytes) && again.whole == a.whole && again.fraction == a.fraction);
        const bool below = a.whole == b.whole ? a.fraction < b.fraction : a.whole < b.whole;
        require(below == (slice_compare(a_bytes, b_bytes) < 0));
    }
}

static void only_one_spelling_is_legal(void **state)
{
    (void)state;
    require(label_is_legal(SLICE("\x7d\xfe\xff")));
    require(!label_is_legal(SLICE("")));
    require(!label_is_legal(SLICE("\x81")));
    require(!label_is_legal(SLICE("\x81\0")));
    require(!label_is_legal(SLICE("\x80\0\0\0\0\0\0\0\0")));
    require(!label_is_legal(SLICE("\x80\x40\0\0\0\0\0\0\0")));
    require(!label_is_legal(SLICE("\x88\x7f\xff\xff\xff\xff\xff\xff\xff")));
}

/* ---- Inserting ---- */

enum { INSERTIONS = 5000 };

/* Where the i-th goes, in a list that began with two elements. */
typedef size_t pattern(size_t i);

static size_t after_the_first(size_t i)
{
    (void)i;
    return 1;
}

static size_t before_the_last(size_t i)
{
    return 1 + i;
}

static size_t between_the_two_newest(size_t i)
{
    return 1 + i / 2;
}

static size_t anywhere(size_t i)
{
    return 1 + random_below(&(struct random){i}, i + 1);
}

/* Checks the list against an array, and returns how many effects the insertions had. */
static uint64_t effects_of(pattern *place)
{
    static size_t model[INSERTIONS + 2];
    static const struct clock epoch;
    struct heap heap = {0};
    struct dataset *d =
        dataset_new(1, &(struct tree_options){.kind = tree_kinds[0], .heap = &heap}, &epoch, &heap);
    struct keyspace *ks = dataset_database(d, 0);
    struct map list;
    for (size_t i = 0; i < COUNT_OF(model); i++) {
        const size_t rank = i < 2 ? i : place(i - 2);
        memmove(model + rank + 1, model + rank, (i - rank) * sizeof *model);
        model[rank] = i;
        require(map_find(ks, SLICE("l"), TYPE_LIST, &list));
        require(list_insert(&list, SLICE("l"), rank, (struct slice){(const char *)&i, sizeof i}));
        assert_int_equal(list.size, i + 1);
    }
    struct map_cursor c;
    map_find(ks, SLICE("l"), TYPE_LIST, &list);
    for (size_t i = 0; i < COUNT_OF(model); i++)
        require(map_select(&list, i, &c) && memcmp(c.value.ptr, &model[i], sizeof *model) == 0);
    assert_null(dataset_check(d));
    const uint64_t effects = d->counts.changes - 2;
    dataset_free(d);
    heap_fini(&heap);
    return effects;
}

static void a_run_at_one_place_moves_nothing(void **state)
{
    (void)state;
    assert_int_equal(effects_of(after_the_first), INSERTIONS);
    assert_int_equal(effects_of(before_the_last), INSERTIONS);
}

/* A move is two effects. */
static void other_insertions_move_a_few_each(void **state)
{
    (void)state;
    enum { LOG_2_OF_INSERTIONS = 13 };
    assert_in_range(effects_of(between_the_two_newest), INSERTIONS + 1,
                    2 * LOG_2_OF_INSERTIONS * INSERTIONS);
    assert_in_range(effects_of(anywhere), INSERTIONS, 2 * LOG_2_OF_INSERTIONS * INSERTIONS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bytes_sort_as_the_numbers_do),
        cmocka_unit_test(only_one_spelling_is_legal),
        cmocka_unit_test(a_run_at_one_place_moves_nothing),
        cmocka_unit_test(other_insertions_move_a_few_each),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
