/*
 * Random pipelines that read their own writes, against a model that filters a list of all keys.
 * The server looks a whole batch up before it runs any of it, so this is where that could show.
 */
#include <stdlib.h>

#include "base/random.h"
#include "tests/core/live.h"
#include "tests/trees/unit.h"

enum { KEYS = 4096, PIPELINES = 25, PIPELINE_MAX = 300 };

/* Key i is i in four octal digits, so keys sort as their numbers do. */
struct model {
    struct random random;
    int values[KEYS]; /* 0 for an absent key */
    struct buffer request, expected;
};

static int pick(struct model *m, int bound)
{
    return (int)random_below(&m->random, (uint64_t)bound);
}

/* Values of many lengths, so that overwriting one may move others. */
static void write_value(struct buffer *to, int value)
{
    buffer_printf(to, "\"%0*d\"", value % 60, value);
}

/* The keys that a request sees, in its order. */
struct view {
    int keys[KEYS], count;
};

/* Perhaps with a PREFIX, of `key` or of another. */
static void choose_view(struct model *m, struct view *v, int key, bool reversed)
{
    const int digits = pick(m, 2) ? 0 : 1 + pick(m, 3), shift = 3 * (4 - digits);
    const int prefix = (pick(m, 4) ? key : pick(m, KEYS)) >> shift;
    if (digits > 0)
        buffer_printf(&m->request, " PREFIX %0*o", digits, (unsigned)prefix);
    if (reversed)
        buffer_printf(&m->request, " REV");
    v->count = 0;
    for (int i = 0; i < KEYS; i++) {
        const int k = reversed ? KEYS - 1 - i : i;
        if (m->values[k] && k >> shift == prefix)
            v->keys[v->count++] = k;
    }
}

static void ask_rank(struct model *m, int key)
{
    struct view v;
    buffer_printf(&m->request, "RANK %04o", (unsigned)key);
    choose_view(m, &v, key, pick(m, 2));
    int i = 0;
    while (i < v.count && v.keys[i] != key)
        i++;
    if (i < v.count)
        buffer_printf(&m->expected, ":%d", i + 1);
    else
        buffer_printf(&m->expected, "nil");
}

static int pick_rank(struct model *m)
{
    return (1 + pick(m, pick(m, 2) ? 20 : KEYS / 2)) * (pick(m, 3) ? 1 : -1);
}

static int index_of(const struct view *v, int rank)
{
    return rank > 0 ? rank - 1 : v->count + rank;
}

static void expect_keys(struct model *m, const int *keys, int count, bool with_values)
{
    buffer_printf(&m->expected, "[");
    for (int i = 0; i < count; i++) {
        buffer_printf(&m->expected, "%s\"%04o\"%s", i > 0 ? " " : "", (unsigned)keys[i],
                      with_values ? " " : "");
        if (with_values)
            write_value(&m->expected, m->values[keys[i]]);
    }
    buffer_printf(&m->expected, "]");
}

static void ask_select(struct model *m, int key)
{
    struct view v;
    const int rank = pick_rank(m);
    buffer_printf(&m->request, "%s %d", pick(m, 2) ? "SELECT" : "NTH", rank);
    choose_view(m, &v, key, false);
    const int i = index_of(&v, rank);
    if (i >= 0 && i < v.count)
        expect_keys(m, &v.keys[i], 1, true);
    else
        buffer_printf(&m->expected, "nil");
}

/* Writes a bound, and returns the last key that it lets in. `inwards` is 1 or -1. */
static int write_bound(struct model *m, int key, int inwards)
{
    const int form = pick(m, 3);
    buffer_printf(&m->request, " %s%04o", (const char *[]){"", "[", "("}[form], (unsigned)key);
    return form == 2 ? key + inwards : key;
}

static void choose_span(struct model *m, struct view *v, int key, bool reversed)
{
    const bool by_rank = pick(m, 3) == 0;
    int min = pick_rank(m), max = min + pick(m, 30) - 3;
    max += max == 0;
    if (by_rank) {
        buffer_printf(&m->request, " %d %d BYRANK", min, max);
    } else {
        min = write_bound(m, key, 1);
        max = write_bound(m, abs(key + pick(m, 60) - 5) % KEYS, -1);
    }
    choose_view(m, v, key, reversed);
    int kept = 0;
    for (int i = 0; i < v->count; i++)
        if (by_rank ? index_of(v, min) <= i && i <= index_of(v, max)
                    : min <= v->keys[i] && v->keys[i] <= max)
            v->keys[kept++] = v->keys[i];
    v->count = kept;
}

static void ask_range(struct model *m, int key)
{
    struct view v;
    buffer_printf(&m->request, "RANGE");
    choose_span(m, &v, key, pick(m, 2));
    const bool limited = pick(m, 2), with_values = pick(m, 2);
    const int offset = limited ? pick(m, 8) : 0, count = limited ? pick(m, 8) - 1 : -1;
    if (limited)
        buffer_printf(&m->request, " LIMIT %d %d", offset, count);
    if (!with_values)
        buffer_printf(&m->request, " KEYSONLY");
    const int left = v.count > offset ? v.count - offset : 0;
    expect_keys(m, v.keys + offset, count >= 0 && count < left ? count : left, with_values);
}

static void ask_count(struct model *m, int key, bool deleting)
{
    struct view v;
    buffer_printf(&m->request, "%s", deleting ? "DELRANGE" : "COUNT");
    choose_span(m, &v, key, false);
    buffer_printf(&m->expected, ":%d", v.count);
    for (int i = 0; deleting && i < v.count; i++)
        m->values[v.keys[i]] = 0;
}

static void ask(struct model *m, int key)
{
    const int kind = pick(m, 100);
    if (kind < 55) {
        buffer_printf(&m->request, "PUT %04o ", (unsigned)key);
        write_value(&m->request, m->values[key] = 1 + pick(m, 1000));
        buffer_printf(&m->expected, "+OK");
    } else if (kind < 65) {
        buffer_printf(&m->request, "GET %04o", (unsigned)key);
        if (m->values[key])
            write_value(&m->expected, m->values[key]);
        else
            buffer_printf(&m->expected, "nil");
    } else if (kind < 73) {
        buffer_printf(&m->request, "DEL %04o", (unsigned)key);
        buffer_printf(&m->expected, ":%d", m->values[key] != 0);
        m->values[key] = 0;
    } else if (kind < 81) {
        ask_rank(m, key);
    } else if (kind < 88) {
        ask_select(m, key);
    } else if (kind < 96) {
        ask_range(m, key);
    } else {
        ask_count(m, key, kind == 99);
    }
}

static void run_pipeline(struct model *m, struct live *server)
{
    const int length = 1 + pick(m, PIPELINE_MAX), hot = pick(m, KEYS - 8);
    struct buffer replies = {.heap = m->request.heap};
    buffer_truncate(&m->expected, 0);
    for (int i = 0; i < length; i++) {
        buffer_truncate(&m->request, 0);
        ask(m, pick(m, 3) ? pick(m, KEYS) : hot + pick(m, 8));
        live_send(server, buffer_slice(&m->request));
        buffer_append(&m->expected, SLICE("\n"));
    }
    for (int i = 0; i < length; i++) {
        live_receive(server, &replies);
        buffer_append(&replies, SLICE("\n"));
    }
    buffer_append(&replies, (struct slice){"", 1});
    buffer_append(&m->expected, (struct slice){"", 1});
    assert_string_equal(replies.data, m->expected.data);
    buffer_fini(&replies);
}

static void pipelines_read_their_own_writes(void **state)
{
    struct heap heap = {0};
    struct model m = {{strlen(*state)}, .request.heap = &heap, .expected.heap = &heap};
    struct live server;
    live_start(&server, *state);
    for (int i = 0; i < PIPELINES; i++)
        run_pipeline(&m, &server);
    live_stop(&server);
    buffer_fini(&m.request);
    buffer_fini(&m.expected);
}

int main(void)
{
    return live_test_every_tree(pipelines_read_their_own_writes);
}
