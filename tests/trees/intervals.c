/* The tree of intervals, against a look at each. */
#include "trees/intervals.h"

#include "base/random.h"
#include "tests/trees/unit.h"

enum { INTERVALS = 500, POINTS = 2000 };

static char points[POINTS][8];
static struct interval intervals[INTERVALS];

static struct slice point(size_t i)
{
    store_be64(points[i], i);
    return (struct slice){points[i], sizeof points[i]};
}

static void count_visit(void *visits, struct interval *i)
{
    ((size_t *)visits)[i - intervals]++;
}

static size_t height(const struct interval *n)
{
    return n ? 1 + max_size(height(n->left), height(n->right)) : 0;
}

static void a_search_visits_each_that_overlaps_once(void **state)
{
    (void)state;
    struct random r = {1};
    struct interval *root = NULL;
    bool is_in[INTERVALS] = {false};
    for (size_t step = 0; step < 5000; step++) {
        const size_t i = random_below(&r, INTERVALS), low = random_below(&r, POINTS / 2);
        if (is_in[i]) {
            intervals_remove(&root, &intervals[i]);
        } else {
            const size_t high = low + 1 + random_below(&r, step % 9 ? 5 : POINTS / 2);
            intervals[i] = (struct interval){point(low), point(high), .is_endless = step % 99 == 0};
            intervals_insert(&root, &intervals[i], random_next(&r));
        }
        is_in[i] = !is_in[i];

        size_t visits[INTERVALS] = {0};
        const size_t from = random_below(&r, POINTS - 3);
        const struct slice first = point(from), last = point(from + step % 3);
        const bool has_end = step % 7 != 0;
        intervals_search(
            root, &(struct interval_search){first, has_end ? &last : NULL, count_visit, visits});
        for (size_t k = 0; k < INTERVALS; k++)
            require(visits[k] == (is_in[k] && interval_ends_after(&intervals[k], first) &&
                                  (!has_end || slice_compare(intervals[k].low, last) <= 0)));
    }
}

static void ascending_and_equal_intervals_keep_it_low(void **state)
{
    (void)state;
    for (size_t step = 0; step < 2; step++) {
        struct random r = {1};
        struct interval *root = NULL;
        for (size_t i = 0; i < INTERVALS; i++) {
            intervals[i] = (struct interval){point(i * step), .high = point(POINTS - 1)};
            intervals_insert(&root, &intervals[i], random_next(&r));
        }
        assert_in_range(height(root), 9, 30);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_search_visits_each_that_overlaps_once),
        cmocka_unit_test(ascending_and_equal_intervals_keep_it_low),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
