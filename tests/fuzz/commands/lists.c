/* Lists. */
#include "tests/fuzz/commands/model.h"

enum { LONG_ENOUGH = 500 }; /* beyond this, a push is of one element */

static int length_of(const struct entry *e)
{
    return e->list ? e->list->count : 0;
}

/* Puts `count` elements in the place of `removed` from `at` on. An empty list is no key at all. */
static void splice_in(struct story *s, struct entry *e, int at, int removed,
                      const struct slice *elements, int count)
{
    const int length = length_of(e) - removed + count;
    struct list *list = story_alloc(s, sizeof *list + (size_t)length * sizeof *elements);
    for (int i = 0; i < at; i++)
        list->elements[list->count++] = e->list->elements[i];
    for (int i = 0; i < count; i++)
        list->elements[list->count++] = elements[i];
    for (int i = at + removed; i < length_of(e); i++)
        list->elements[list->count++] = e->list->elements[i];
    *e = length > 0 ? (struct entry){.list = list, .deadline = e->deadline} : (struct entry){0};
}

static void expect_elements(struct story *s, const struct entry *e, int first, int count, int step)
{
    reply_array(&s->expected, (size_t)count);
    for (int i = 0; i < count; i++)
        reply_bulk(&s->expected, e->list->elements[first + i * step]);
}

void expect_list(struct story *s, const struct entry *e)
{
    expect_elements(s, e, 0, length_of(e), 1);
}

/* Returns it as counted from the head. It may lie beyond either end. */
static int put_index(struct story *s, const struct entry *e)
{
    const int size = (int)pick(s, pick(s, 2) ? 4 : 256), index = pick(s, 2) ? size : -size - 1;
    put(s, "%d", index);
    return index < 0 ? index + length_of(e) : index;
}

/* Mostly one that the list has. */
static struct slice put_element(struct story *s, const struct entry *e)
{
    if (!e->list || pick(s, 8) == 0)
        return put_value(s);
    const struct slice element = e->list->elements[pick(s, (size_t)e->list->count)];
    put_bytes(s, element);
    return element;
}

static bool put_end(struct story *s)
{
    const bool left = pick(s, 2);
    put(s, left ? "LEFT" : "RIGHT");
    return left;
}

static void ask_push(struct story *s)
{
    const bool left = pick(s, 2), if_there = pick(s, 8) == 0;
    put(s, "%cPUSH%s", left ? 'L' : 'R', if_there ? "X" : "");
    struct entry *e = put_key_of(s, LIST);
    const int count = length_of(e) < LONG_ENOUGH ? 1 + (int)pick(s, pick(s, 2) ? 200 : 3) : 1;
    struct slice elements[NAMES];
    for (int i = 0; i < count; i++) {
        struct slice *element = &elements[left ? count - 1 - i : i];
        if (i < 2)
            *element = put_value(s);
        else
            put_bytes(s, *element = number_format(story_alloc(s, NUMBER_TEXT_MAX), i % 90));
    }
    if (expect_wrong_type(s, is_other(e, LIST)))
        return;
    if (exists(e) || !if_there)
        splice_in(s, e, left ? 0 : length_of(e), 0, elements, count);
    reply_integer(&s->expected, length_of(e));
}

static void ask_pop(struct story *s)
{
    const bool left = pick(s, 2);
    put(s, left ? "LPOP" : "RPOP");
    struct entry *e = put_key_of(s, LIST);
    const int asked = (int)pick(s, pick(s, 2) ? 150 : 3), length = length_of(e);
    const int count = asked < length ? asked : length;
    put(s, "%d", asked);
    if (expect_wrong_type(s, is_other(e, LIST)))
        return;
    if (exists(e))
        expect_elements(s, e, left ? 0 : length - 1, count, left ? 1 : -1);
    else
        reply_null_array(&s->expected);
    splice_in(s, e, left ? 0 : length - count, count, NULL, 0);
}

static void ask_at_index(struct story *s)
{
    const bool sets = pick(s, 2);
    put(s, sets ? "LSET" : "LINDEX");
    struct entry *e = put_key_of(s, LIST);
    const int at = put_index(s, e);
    const bool within = at >= 0 && at < length_of(e);
    const struct slice element = sets ? put_value(s) : SLICE("");
    if (expect_wrong_type(s, is_other(e, LIST)))
        return;
    if (!sets) {
        expect_bytes(s, within ? e->list->elements[at] : (struct slice){0});
    } else if (!within) {
        reply_error(&s->expected, exists(e) ? "ERR index out of range" : "ERR no such key");
    } else {
        splice_in(s, e, at, 1, &element, 1);
        reply_ok(&s->expected);
    }
}

static void ask_range(struct story *s)
{
    const bool trims = pick(s, 2);
    put(s, trims ? "LTRIM" : "LRANGE");
    struct entry *e = put_key_of(s, LIST);
    const int start = put_index(s, e), stop = put_index(s, e), length = length_of(e);
    const int first = start < 0 ? 0 : start, last = stop < length ? stop : length - 1;
    const int count = first <= last ? last - first + 1 : 0;
    if (expect_wrong_type(s, is_other(e, LIST)))
        return;
    if (!trims) {
        expect_elements(s, e, first, count, 1);
        return;
    }
    splice_in(s, e, 0, length, count > 0 ? e->list->elements + first : NULL, count);
    reply_ok(&s->expected);
}

static void ask_remove(struct story *s)
{
    put(s, "LREM");
    struct entry *e = put_key_of(s, LIST);
    const int most = (int)pick(s, 7) - 3, length = length_of(e);
    put(s, "%d", most);
    const struct slice element = put_element(s, e);
    if (expect_wrong_type(s, is_other(e, LIST)))
        return;
    int removed = 0;
    for (int seen = 0; seen < length && (most == 0 || removed < abs(most)); seen++) {
        const int at = most < 0 ? length - 1 - seen : seen - removed;
        if (slice_equal(e->list->elements[at], element)) {
            splice_in(s, e, at, 1, NULL, 0);
            removed++;
        }
    }
    reply_integer(&s->expected, removed);
}

/* Often beside the element that was inserted last, so that the labels there run out. */
static void ask_insert(struct story *s)
{
    char text[NUMBER_TEXT_MAX];
    const unsigned choice = pick(s, 4);
    const bool after = choice % 2;
    put(s, "LINSERT");
    struct entry *e = put_key_of(s, LIST);
    put(s, after ? "AFTER" : "BEFORE");
    struct slice pivot = number_format(text, -length_of(e));
    if (choice < 2)
        pivot = put_element(s, e);
    else
        put_bytes(s, pivot);
    const struct slice element = number_format(story_alloc(s, NUMBER_TEXT_MAX), -length_of(e) - 1);
    put_bytes(s, element);
    if (expect_wrong_type(s, is_other(e, LIST)))
        return;
    for (int at = 0; at < length_of(e); at++) {
        if (slice_equal(e->list->elements[at], pivot)) {
            splice_in(s, e, at + after, 0, &element, 1);
            reply_integer(&s->expected, length_of(e));
            return;
        }
    }
    reply_integer(&s->expected, exists(e) ? -1 : 0);
}

static void ask_move(struct story *s)
{
    put(s, "LMOVE");
    struct entry *from = put_key_of(s, LIST), *to = put_key_of(s, LIST);
    const bool from_left = put_end(s), to_left = put_end(s);
    if (expect_wrong_type(s, exists(from) && (is_other(from, LIST) || is_other(to, LIST))))
        return;
    if (!exists(from)) {
        reply_null(&s->expected);
        return;
    }
    const struct slice element = from->list->elements[from_left ? 0 : length_of(from) - 1];
    const int64_t deadline = to->deadline; /* which outlasts the turning of a list of one */
    splice_in(s, from, from_left ? 0 : length_of(from) - 1, 1, NULL, 0);
    splice_in(s, to, to_left ? 0 : length_of(to), 0, &element, 1);
    to->deadline = deadline;
    reply_bulk(&s->expected, element);
}

void ask_about_lists(struct story *s)
{
    static void (*const asks[])(struct story *) = {ask_push,  ask_push,   ask_pop,    ask_at_index,
                                                   ask_range, ask_remove, ask_insert, ask_move};
    asks[pick(s, COUNT_OF(asks))](s);
}
