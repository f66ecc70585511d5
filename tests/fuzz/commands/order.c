/* Keys by rank and by span. */
#include "tests/fuzz/commands/model.h"

/* Perhaps puts in a PREFIX, and returns the keys that it leaves. */
static struct view put_scope(struct script *s)
{
    struct slice prefix = SLICE("");
    struct view v = {.count = 0};
    if (put_perhaps(s, "PREFIX")) {
        prefix = name_of(pick(s, NAMES));
        put_bytes(s, prefix = slice_take(prefix, pick(s, 2) ? SIZE_MAX : pick(s, 4)));
    }
    for (unsigned key = 0; key < NAMES; key++)
        if (exists(&s->model.entries[key]) && slice_starts_with(name_of(key), prefix))
            v.names[v.count++] = key;
    return v;
}

static int put_rank(struct script *s)
{
    const int size = 1 + (int)pick(s, pick(s, 2) ? 8 : NAMES), rank = pick(s, 2) ? size : -size;
    put(s, "%d", rank);
    return rank;
}

static int place_of(const struct view *v, int rank)
{
    return rank > 0 ? rank - 1 : v->count + rank;
}

/* Returns the last name that the bound lets in. `inwards` is 1 or -1. */
static int put_bound(struct script *s, int inwards)
{
    const unsigned form = pick(s, 4), name = pick(s, NAMES);
    if (form < 2) {
        put(s, form ? "+" : "-");
        return form ? NAMES : -1;
    }
    const struct slice key = name_of(name);
    char *text = script_alloc(s, 1 + key.len);
    text[0] = form == 2 ? '[' : '(';
    memcpy(text + 1, key.ptr, key.len);
    put_bytes(s, (struct slice){text, 1 + key.len});
    return (int)name + (form == 2 ? 0 : inwards);
}

static struct view put_span(struct script *s, bool may_reverse)
{
    const bool by_rank = pick(s, 2);
    const int min = by_rank ? put_rank(s) : put_bound(s, 1);
    const int max = by_rank ? put_rank(s) : put_bound(s, -1);
    struct view v = put_scope(s);
    if (may_reverse && put_perhaps(s, "REV"))
        view_reverse(&v);
    if (by_rank) {
        put(s, "BYRANK");
        view_keep(&v, place_of(&v, min), place_of(&v, max));
        return v;
    }
    struct view within = {.count = 0};
    for (int i = 0; i < v.count; i++)
        if (min <= (int)v.names[i] && (int)v.names[i] <= max)
            within.names[within.count++] = v.names[i];
    return within;
}

static void expect_keys(struct script *s, const struct view *v, bool with_values)
{
    reply_array(&s->expected, (size_t)v->count * (1 + with_values));
    for (int i = 0; i < v->count; i++) {
        reply_bulk(&s->expected, name_of(v->names[i]));
        if (with_values)
            expect_string(s, &s->model.entries[v->names[i]]);
    }
}

static void ask_rank(struct script *s)
{
    put(s, "RANK");
    const unsigned key = put_name(s);
    struct view v = put_scope(s);
    if (put_perhaps(s, "REV"))
        view_reverse(&v);
    for (int i = 0; i < v.count; i++) {
        if (v.names[i] == key) {
            reply_integer(&s->expected, i + 1);
            return;
        }
    }
    reply_null(&s->expected);
}

static void ask_select(struct script *s)
{
    put(s, "NTH");
    const int rank = put_rank(s);
    struct view v = put_scope(s);
    view_keep(&v, place_of(&v, rank), place_of(&v, rank));
    if (v.count > 0)
        expect_keys(s, &v, true);
    else
        reply_null_array(&s->expected);
}

static void ask_range(struct script *s)
{
    put(s, "RANGE");
    struct view v = put_span(s, true);
    put_limit(s, &v);
    expect_keys(s, &v, !put_perhaps(s, "KEYSONLY"));
}

static void ask_count(struct script *s)
{
    const bool deletes = pick(s, 2);
    put(s, deletes ? "DELRANGE" : "COUNT");
    const struct view v = put_span(s, false);
    reply_integer(&s->expected, v.count);
    for (int i = 0; deletes && i < v.count; i++)
        s->model.entries[v.names[i]] = (struct entry){0};
}

void ask_about_order(struct script *s)
{
    static void (*const asks[])(struct script *) = {ask_rank, ask_select, ask_range, ask_count};
    asks[pick(s, COUNT_OF(asks))](s);
}
