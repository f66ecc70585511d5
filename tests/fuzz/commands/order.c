/* Keys, fields and members by rank and by span. */
#include "tests/fuzz/commands/model.h"

static struct entry *put_in(struct story *s)
{
    return put_perhaps(s, "IN") ? put_key_of(s, pick(s, 2) ? HASH : SET) : NULL;
}

static struct slice put_prefix(struct story *s)
{
    const struct slice name = name_of(pick(s, NAMES));
    const struct slice prefix = slice_take(name, pick(s, 2) ? SIZE_MAX : pick(s, 4));
    put_bytes(s, prefix);
    return prefix;
}

static struct view names_under(struct story *s, const struct entry *in, struct slice prefix)
{
    struct view v = {.count = 0};
    for (unsigned key = 0; key < NAMES; key++)
        if ((in ? has_name(in, key) : exists(&keys_of(s)[key])) &&
            slice_starts_with(name_of(key), prefix))
            v.names[v.count++] = key;
    return v;
}

/* Perhaps puts in an IN and a PREFIX, and returns the names that they leave. *in may be NULL. */
static struct view put_scope(struct story *s, struct entry **in)
{
    *in = put_in(s);
    return names_under(s, *in, put_perhaps(s, "PREFIX") ? put_prefix(s) : SLICE(""));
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

struct view put_watched_span(struct story *s)
{
    const int min = put_bound(s, 1), max = put_bound(s, -1);
    const struct slice prefix = put_perhaps(s, "PREFIX") ? put_prefix(s) : SLICE("");
    struct view v = {.count = 0};
    for (int name = 0; name < NAMES; name++)
        if (min <= name && name <= max && slice_starts_with(name_of((unsigned)name), prefix))
            v.names[v.count++] = (unsigned)name;
    return v;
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

static void remove_all(struct story *s, struct entry *in, const struct view *v)
{
    if (in)
        remove_names(s, in, v);
    for (int i = 0; !in && i < v->count; i++)
        keys_of(s)[v->names[i]] = (struct entry){0};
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
    if (deletes)
        remove_all(s, in, &v);
}

/* Perhaps puts in a COUNT. */
static int put_count(struct story *s, int otherwise)
{
    if (!put_perhaps(s, "COUNT"))
        return otherwise;
    const int count = (int)pick(s, 40);
    put(s, "%d", count);
    return count;
}

static void ask_pop(struct story *s)
{
    put(s, "POPRANGE");
    struct entry *in;
    struct view v = put_span(s, true, &in);
    view_keep(&v, 0, put_count(s, 1) - 1);
    const enum form form = put_perhaps(s, "KEYSONLY") ? KEYS_ONLY : put_expand(s, in);
    if (expect_no_map(s, in))
        return;
    expect_keys(s, &v, in, form);
    remove_all(s, in, &v);
}

static void ask_aggregate(struct story *s)
{
    put(s, "AGGREGATE");
    struct entry *in;
    const struct view v = put_span(s, false, &in);
    if (expect_no_map(s, in))
        return;
    struct summary numbers = SUMMARY_OF_NONE;
    for (int i = 0; i < v.count && !(in && in->members); i++) {
        const struct slice text = in ? in->fields[v.names[i]] : keys_of(s)[v.names[i]].string;
        decimal number;
        if (text.ptr && decimal_parse(text, &number))
            summary_add(&numbers, number);
    }
    expect_summary(s, &numbers, v.count);
}

static struct slice child_name(struct slice key, struct slice prefix, struct slice separator)
{
    for (size_t at = prefix.len; at < key.len; at++)
        if (slice_starts_with(slice_skip(key, at), separator))
            return slice_take(key, at + separator.len);
    return key;
}

static void ask_children(struct story *s)
{
    static const char *const separators[] = {"a", "aa", "b", "bb0", "\xff", "1"};
    put(s, "CHILDREN");
    const struct slice prefix = put_prefix(s);
    const struct slice separator = slice_of(separators[pick(s, COUNT_OF(separators))]);
    put_bytes(s, separator);
    const struct slice after = put_perhaps(s, "AFTER") ? put_prefix(s) : (struct slice){0};
    const size_t most = (size_t)put_count(s, NAMES), start = buffer_length(&s->expected.out);
    const struct entry *in = put_in(s);
    if (expect_no_map(s, in))
        return;
    const struct view v = names_under(s, in, prefix);
    size_t children = 0;
    for (int first = 0, end = 0; first < v.count && children < most; first = end) {
        const struct slice name = child_name(name_of(v.names[first]), prefix, separator);
        while (end < v.count &&
               slice_equal(name, child_name(name_of(v.names[end]), prefix, separator)))
            end++;
        if (after.ptr && slice_compare(name, after) <= 0)
            continue;
        reply_bulk(&s->expected, name);
        reply_integer(&s->expected, end - first);
        children++;
    }
    reply_array_at(&s->expected, start, 2 * children);
}

/* So many that they fill several leaves, and the tree has summaries to keep. */
static void ask_for_many_numbers(struct story *s)
{
    enum { LONGEST = 300 };
    const unsigned count = 1 + pick(s, 200), step = pick(s, NAMES), seed = pick(s, 256);
    put(s, "MSET");
    for (unsigned i = 0, name = pick(s, NAMES); i < count; i++, name = (name + step) % NAMES) {
        char *text = story_alloc(s, LONGEST);
        snprintf(text, LONGEST, "%0*d.%u", (int)(seed * i % 256), (int)(seed * name % 101) - 50, i);
        put_bytes(s, name_of(name));
        put_bytes(s, slice_of(text));
        keys_of(s)[name] = (struct entry){.string = slice_of(text)};
    }
    reply_ok(&s->expected);
}

void ask_about_order(struct story *s)
{
    static void (*const asks[])(struct story *) = {
        ask_rank, ask_select,    ask_range,    ask_count,
        ask_pop,  ask_aggregate, ask_children, ask_for_many_numbers};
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
