/* Keys, fields and members by rank and by span. */
#include "tests/fuzz/commands/model.h"

/* Perhaps puts in an IN and a PREFIX, and returns the names that they leave. *in may be NULL. */
static struct view put_scope(struct story *s, struct entry **in)
{
    *in = put_perhaps(s, "IN") ? put_key_of(s, pick(s, 2) ? HASH : SET) : NULL;
    struct slice prefix = SLICE("");
    struct view v = {.count = 0};
    if (put_perhaps(s, "PREFIX")) {
        prefix = name_of(pick(s, NAMES));
        put_bytes(s, prefix = slice_take(prefix, pick(s, 2) ? SIZE_MAX : pick(s, 4)));
    }
    for (unsigned key = 0; key < NAMES; key++)
        if ((*in ? has_name(*in, key) : exists(&keys_of(s)[key])) &&
            slice_starts_with(name_of(key), prefix))
            v.names[v.count++] = key;
    return v;
}

static int put_rank(struct story *s)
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
static int put_bound(struct story *s, int inwards)
{
    const unsigned form = pick(s, 4), name = pick(s, NAMES);
    if (form < 2) {
        put(s, form ? "+" : "-");
        return form ? NAMES : -1;
    }
    const struct slice key = name_of(name);
    char *text = story_alloc(s, 1 + key.len);
    text[0] = form == 2 ? '[' : '(';
    memcpy(text + 1, key.ptr, key.len);
    put_bytes(s, (struct slice){text, 1 + key.len});
    return (int)name + (form == 2 ? 0 : inwards);
}

static struct view put_span(struct story *s, bool may_reverse, struct entry **in)
{
    const bool by_rank = pick(s, 2);
    const int min = by_rank ? put_rank(s) : put_bound(s, 1);
    const int max = by_rank ? put_rank(s) : put_bound(s, -1);
    struct view v = put_scope(s, in);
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

static bool expect_no_map(struct story *s, const struct entry *in)
{
    return expect_wrong_type(s, in && is_other(in, HASH) && is_other(in, SET));
}

static void expect_expanded(struct story *s, const struct entry *e)
{
    static void (*const expect[])(struct story *, const struct entry *) = {[STRING] = expect_string,
                                                                           [ZSET] = expect_zset,
                                                                           [HASH] = expect_map,
                                                                           [SET] = expect_map,
                                                                           [LIST] = expect_list};
    expect[kind_of(e)](s, e);
}

enum form { KEYS_ONLY, WITH_VALUES, EXPANDED };

static enum form put_expand(struct story *s, const struct entry *in)
{
    return !in && put_perhaps(s, "EXPAND") ? EXPANDED : WITH_VALUES;
}

static void expect_keys(struct story *s, const struct view *v, const struct entry *in,
                        enum form form)
{
    reply_array(&s->expected, (size_t)v->count * (form == KEYS_ONLY ? 1 : 2));
    for (int i = 0; i < v->count; i++) {
        const unsigned name = v->names[i];
        reply_bulk(&s->expected, name_of(name));
        if (form == EXPANDED)
            expect_expanded(s, &keys_of(s)[name]);
        else if (form == WITH_VALUES && in)
            expect_bytes(s, in->fields ? in->fields[name] : (struct slice){0});
        else if (form == WITH_VALUES)
            expect_string(s, &keys_of(s)[name]);
    }
}

static void ask_rank(struct story *s)
{
    put(s, "RANK");
    const unsigned key = put_name(s);
    struct entry *in;
    struct view v = put_scope(s, &in);
    if (put_perhaps(s, "REV"))
        view_reverse(&v);
    if (expect_no_map(s, in))
        return;
    for (int i = 0; i < v.count; i++) {
        if (v.names[i] == key) {
            reply_integer(&s->expected, i + 1);
            return;
        }
    }
    reply_null(&s->expected);
}

static void ask_select(struct story *s)
{
    put(s, "NTH");
    const int rank = put_rank(s);
    struct entry *in;
    struct view v = put_scope(s, &in);
    view_keep(&v, place_of(&v, rank), place_of(&v, rank));
    const enum form form = put_expand(s, in);
    if (expect_no_map(s, in))
        return;
    if (v.count > 0)
        expect_keys(s, &v, in, form);
    else
        reply_null_array(&s->expected);
}

static void ask_range(struct story *s)
{
    put(s, "RANGE");
    struct entry *in;
    struct view v = put_span(s, true, &in);
    put_limit(s, &v);
    const enum form form = put_perhaps(s, "KEYSONLY") ? KEYS_ONLY : put_expand(s, in);
    if (!expect_no_map(s, in))
        expect_keys(s, &v, in, form);
}

static void ask_count(struct story *s)
{
    const bool deletes = pick(s, 2);
    put(s, deletes ? "DELRANGE" : "COUNT");
    struct entry *in;
    const struct view v = put_span(s, false, &in);
    if (expect_no_map(s, in))
        return;
    reply_integer(&s->expected, v.count);
    if (deletes && in)
        remove_names(s, in, &v);
    for (int i = 0; deletes && !in && i < v.count; i++)
        keys_of(s)[v.names[i]] = (struct entry){0};
}

void ask_about_order(struct story *s)
{
    static void (*const asks[])(struct story *) = {ask_rank, ask_select, ask_range, ask_count};
    asks[pick(s, COUNT_OF(asks))](s);
}

void ask_for_all_keys(struct story *s)
{
    struct view v = {.count = 0};
    for (unsigned key = 0; key < NAMES; key++)
        if (exists(&keys_of(s)[key]))
            v.names[v.count++] = key;
    put(s, "RANGE - + EXPAND");
    expect_keys(s, &v, NULL, EXPANDED);
}
