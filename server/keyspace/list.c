/*
 * An insertion that finds no label between its neighbours' first spreads out those around it, as in
 * Bender, Cole, Demaine, Farach-Colton and Zito, "Two Simplified Algorithms for Maintaining Order
 * in a List". That costs O(log n) moves an insertion, amortized. Unlike the paper we do not always
 * take the middle of a gap, so that a run of insertions at one place seldom needs any.
 */
#include "server/keyspace/list.h"

#include "server/keyspace/internal.h"
#include "server/keyspace/label.h"

static const uint64_t ONE = (uint64_t)1 << LABEL_FRACTION_BITS;

/* A put nearby then finds its way at once. */
static struct label label_at(struct map *list, size_t rank)
{
    struct map_cursor c;
    if (!map_select(list, rank, &c))
        return (struct label){0, 0};
    list->route = c.route;
    return label_decode(c.field);
}

static bool put(struct map *list, struct slice key, struct label label, struct slice element)
{
    char bytes[LABEL_BYTES_MAX];
    return map_put(list, key, (const struct slice[]){label_encode(bytes, label), element}, 1);
}

bool list_set(struct map *list, struct slice key, size_t rank, struct slice element)
{
    return put(list, key, label_at(list, rank), element);
}

bool list_push(struct map *list, struct slice key, enum tree_direction end,
               const struct slice *elements, size_t n)
{
    const int64_t step = end == TREE_FORWARD ? -1 : 1;
    struct label label = {0, 0};
    if (list->size > 0)
        label.whole = label_at(list, end == TREE_FORWARD ? 0 : list->size - 1).whole + step;
    if (n == 1)
        return put(list, key, label, *elements);

    struct heap *heap = list->ks->scratch.undo.heap;
    struct slice *items = heap_alloc(heap, n * (2 * sizeof *items + LABEL_BYTES_MAX));
    if (!items)
        return false;
    char *const labels = (char *)(items + 2 * n);
    for (size_t i = 0; i < n; i++, label.whole += step) {
        items[2 * i] = label_encode(labels + i * LABEL_BYTES_MAX, label);
        items[2 * i + 1] = elements[i];
    }
    const bool pushed = map_put(list, key, items, n);
    heap_free(heap, items);
    return pushed;
}

/* ---- Making room ---- */

/* An aligned range of fractions of one whole number, and the elements that have those. */
struct window {
    struct label start;
    uint64_t width;
    struct span ranks;
};

static size_t rank_of(const struct map *list, struct label label)
{
    char bytes[LABEL_BYTES_MAX];
    size_t rank;
    map_rank(list, label_encode(bytes, label), &rank);
    return rank;
}

/* The narrowest around a label that has no more elements than the square root of its width. */
static struct window find_window(const struct map *list, struct label label)
{
    for (unsigned bits = 2;; bits += 2) {
        const uint64_t width = (uint64_t)1 << bits, start = round_down(label.fraction, width);
        const struct span ranks = {rank_of(list, (struct label){label.whole, start}),
                                   rank_of(list, (struct label){label.whole, start + width})};
        if (span_size(ranks) <= (size_t)1 << (bits / 2) || width == ONE)
            return (struct window){{label.whole, start}, width, ranks};
    }
}

/* To a label that keeps its rank. The list is found anew. */
static bool relabel(struct map *list, struct slice key, size_t rank, struct label to)
{
    struct keyspace *ks = list->ks;
    struct buffer element = {.heap = ks->scratch.undo.heap};
    struct map_cursor c;
    if (!map_select(list, rank, &c))
        return false;
    const size_t old_rank = to.fraction < label_decode(c.field).fraction ? rank + 1 : rank;
    buffer_append(&element, c.value);
    const bool moved = !element.failed && put(list, key, to, buffer_slice(&element));
    buffer_fini(&element);
    if (moved && map_find(ks, key, TYPE_LIST, list))
        map_remove_span(list, key, (struct span){old_rank, old_rank + 1});
    return map_find(ks, key, TYPE_LIST, list) && moved;
}

/* Those that go left are moved from the left, then the rest from the right: none passes another. */
static bool spread(struct map *list, struct slice key, struct window w)
{
    const size_t count = span_size(w.ranks);
    const uint64_t stride = w.width / max_size(count, 1);
    for (size_t step = 0; step < 2 * count; step++) {
        const bool leftwards = step < count;
        const size_t i = leftwards ? step : 2 * count - 1 - step, rank = w.ranks.from + i;
        const struct label to = {w.start.whole, w.start.fraction + i * stride};
        const uint64_t from = label_at(list, rank).fraction;
        const bool moves = leftwards ? to.fraction < from : to.fraction > from;
        if (moves && !relabel(list, key, rank, to))
            return false;
    }
    return true;
}

/* ---- Inserting ---- */

/* How far it is from the element before that rank to the next, or to the next whole number. */
static uint64_t gap_before(struct map *list, size_t rank)
{
    if (rank == 0 || rank >= list->size)
        return ONE;
    const struct label low = label_at(list, rank - 1), high = label_at(list, rank);
    return (high.whole == low.whole ? high.fraction : ONE) - low.fraction;
}

/* A run of insertions leaves small gaps behind it. So go on close to it, and leave room ahead. */
static uint64_t place_in_gap(uint64_t gap, uint64_t gap_on_left, uint64_t gap_on_right)
{
    const uint64_t square_root = (uint64_t)1 << ((63 - __builtin_clzll(gap)) / 2);
    if (gap_on_left == gap_on_right)
        return gap / 2;
    return gap_on_left < gap_on_right ? square_root : gap - square_root;
}

bool list_insert(struct map *list, struct slice key, size_t rank, struct slice element)
{
    if (rank == 0 || rank == list->size)
        return list_push(list, key, rank == 0 ? TREE_FORWARD : TREE_BACKWARD, &element, 1);
    if (gap_before(list, rank) < 2 &&
        !spread(list, key, find_window(list, label_at(list, rank - 1))))
        return false;
    struct label label = label_at(list, rank - 1);
    label.fraction += place_in_gap(gap_before(list, rank), gap_before(list, rank - 1),
                                   gap_before(list, rank + 1));
    return put(list, key, label, element);
}
