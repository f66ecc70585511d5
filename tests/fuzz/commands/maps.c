/* Hashes and sets. A set is a hash whose values are all empty. */
#include <inttypes.h>

#include "tests/fuzz/commands/model.h"

static const struct slice *values_in(const struct entry *e)
{
    return e->fields ? e->fields : e->members;
}

bool has_name(const struct entry *e, unsigned name)
{
    return values_in(e) && values_in(e)[name].ptr;
}

/* A copy of the entry's values, to be changed and then stored. */
static struct slice *copy_values(struct story *s, const struct entry *e)
{
    struct slice *values = story_alloc(s, NAMES * sizeof *values);
    if (values_in(e))
        memcpy(values, values_in(e), NAMES * sizeof *values);
    return values;
}

static struct view names_in(const struct slice *values)
{
    struct view v = {.count = 0};
    for (unsigned name = 0; values && name < NAMES; name++)
        if (values[name].ptr)
            v.names[v.count++] = name;
    return v;
}

/* An empty one is no key at all. */
static void store(struct entry *e, enum kind kind, const struct slice *values)
{
    if (names_in(values).count == 0)
        *e = (struct entry){0};
    else if (kind == HASH)
        *e = (struct entry){.fields = values, .deadline = e->deadline};
    else
        *e = (struct entry){.members = values, .deadline = e->deadline};
}

static void store_one(struct story *s, struct entry *e, enum kind kind, unsigned name,
                      struct slice value)
{
    struct slice *values = copy_values(s, e);
    values[name] = value;
    store(e, kind, values);
}

void remove_names(struct story *s, struct entry *e, const struct view *names)
{
    struct slice *values = copy_values(s, e);
    for (int i = 0; i < names->count; i++)
        values[names->names[i]] = (struct slice){0};
    store(e, kind_of(e), values);
}

void expect_map(struct story *s, const struct entry *e)
{
    const struct view v = names_in(values_in(e));
    reply_array(&s->expected, (size_t)v.count * (e->fields ? 2 : 1));
    for (int i = 0; i < v.count; i++) {
        reply_bulk(&s->expected, name_of(v.names[i]));
        if (e->fields)
            reply_bulk(&s->expected, e->fields[v.names[i]]);
    }
}

/* A run of names, which may come round to the same one again. Half of the runs have only names
 * that are short enough to be packed. */
static struct view pick_run(struct story *s)
{
    enum { LONGEST_PACKED = 255 };
    const unsigned count = 1 + pick(s, pick(s, 2) ? 200 : 4), step = pick(s, NAMES);
    const bool only_short = pick(s, 2);
    struct view v = {.count = 0};
    for (unsigned i = 0, name = pick(s, NAMES); i < count; i++, name = (name + step) % NAMES)
        if (i == 0 || !only_short || name_of(name).len <= LONGEST_PACKED)
            v.names[v.count++] = name;
    return v;
}

/* ---- The same for both ---- */

static void ask_add(struct story *s, enum kind kind)
{
    put(s, kind == HASH ? "HSET" : "SADD");
    struct entry *e = put_key_of(s, kind);
    const struct view run = pick_run(s);
    struct slice *values = copy_values(s, e);
    size_t added = 0;
    for (int i = 0; i < run.count; i++) {
        struct slice *value = &values[run.names[i]];
        put_bytes(s, name_of(run.names[i]));
        added += !value->ptr;
        *value = SLICE("");
        if (kind == HASH && i < 2)
            *value = put_value(s);
        else if (kind == HASH)
            put_bytes(s, *value = slice_take(name_of((unsigned)i), 2));
    }
    if (expect_wrong_type(s, is_other(e, kind)))
        return;
    store(e, kind, values);
    reply_count(&s->expected, added);
}

static void ask_remove(struct story *s, enum kind kind)
{
    put(s, kind == HASH ? "HDEL" : "SREM");
    struct entry *e = put_key_of(s, kind);
    const struct view run = pick_run(s);
    for (int i = 0; i < run.count; i++)
        put_bytes(s, name_of(run.names[i]));
    if (expect_wrong_type(s, is_other(e, kind)))
        return;
    const int before = names_in(values_in(e)).count;
    remove_names(s, e, &run);
    reply_integer(&s->expected, before - names_in(values_in(e)).count);
}

static void ask_many(struct story *s, enum kind kind)
{
    put(s, kind == HASH ? "HMGET" : "SMISMEMBER");
    const struct entry *e = put_key_of(s, kind);
    const struct view run = pick_run(s);
    for (int i = 0; i < run.count; i++)
        put_bytes(s, name_of(run.names[i]));
    if (expect_wrong_type(s, is_other(e, kind)))
        return;
    reply_array(&s->expected, (size_t)run.count);
    for (int i = 0; i < run.count; i++) {
        if (kind == SET)
            reply_count(&s->expected, has_name(e, run.names[i]));
        else
            expect_bytes(s, e->fields ? e->fields[run.names[i]] : (struct slice){0});
    }
}

static void ask_one(struct story *s, enum kind kind)
{
    put(s, kind == HASH ? "HGET" : "SISMEMBER");
    const struct entry *e = put_key_of(s, kind);
    const unsigned name = put_name(s);
    if (expect_wrong_type(s, is_other(e, kind)))
        return;
    if (kind == SET)
        reply_count(&s->expected, has_name(e, name));
    else
        expect_bytes(s, e->fields ? e->fields[name] : (struct slice){0});
}

static void ask_all(struct story *s, enum kind kind)
{
    put(s, kind == HASH ? "HGETALL" : "SMEMBERS");
    const struct entry *e = put_key_of(s, kind);
    if (!expect_wrong_type(s, is_other(e, kind)))
        expect_map(s, e);
}

/* ---- Hashes ---- */

static void ask_set_if_new(struct story *s, enum kind kind)
{
    put(s, "HSETNX");
    struct entry *e = put_key_of(s, kind);
    const unsigned name = put_name(s);
    const struct slice value = put_value(s);
    if (expect_wrong_type(s, is_other(e, kind)))
        return;
    reply_count(&s->expected, !has_name(e, name));
    if (!has_name(e, name))
        store_one(s, e, kind, name, value);
}

static void ask_increment(struct story *s, enum kind kind)
{
    put(s, "HINCRBY");
    struct entry *e = put_key_of(s, kind);
    const unsigned name = put_name(s);
    int64_t amount = (int64_t)pick(s, 256) - 100, n = 0;
    put(s, "%" PRId64, amount);
    if (expect_wrong_type(s, is_other(e, kind)))
        return;
    if (has_name(e, name) && !number_parse(e->fields[name], &n)) {
        reply_error(&s->expected, "ERR hash value is not an integer");
    } else if (__builtin_add_overflow(n, amount, &n)) {
        reply_error(&s->expected, "ERR increment or decrement would overflow");
    } else {
        store_one(s, e, kind, name, number_format(story_alloc(s, NUMBER_TEXT_MAX), n));
        reply_integer(&s->expected, n);
    }
}

void ask_about_hashes(struct story *s)
{
    static void (*const asks[])(struct story *, enum kind) = {
        ask_add, ask_add, ask_remove, ask_many, ask_one, ask_all, ask_set_if_new, ask_increment};
    asks[pick(s, COUNT_OF(asks))](s, HASH);
}

/* ---- Sets ---- */

static void ask_move(struct story *s, enum kind kind)
{
    put(s, "SMOVE");
    struct entry *from = put_key_of(s, kind), *to = put_key_of(s, kind);
    const struct view members = names_in(from->members);
    unsigned name = pick(s, NAMES);
    if (members.count > 0 && pick(s, 4))
        name = members.names[name % (unsigned)members.count];
    put_bytes(s, name_of(name));
    if (expect_wrong_type(s, exists(from) && (is_other(from, kind) || is_other(to, kind))))
        return;
    reply_count(&s->expected, has_name(from, name));
    if (has_name(from, name) && from != to) {
        store_one(s, from, kind, name, (struct slice){0});
        store_one(s, to, kind, name, SLICE(""));
    }
}

static void ask_combine(struct story *s, enum kind kind)
{
    enum { UNION, INTERSECTION, DIFFERENCE, WAYS };
    const unsigned way = pick(s, WAYS);
    const bool stores = pick(s, 3);
    put(s, "%s%s", (const char *[]){"SUNION", "SINTER", "SDIFF"}[way], stores ? "STORE" : "");
    struct entry *to = stores ? put_key(s) : NULL, result = {0};
    const struct entry *left = put_key_of(s, kind), *right = put_key_of(s, kind);
    if (expect_wrong_type(s, is_other(left, kind) || is_other(right, kind)))
        return;
    struct slice *values = copy_values(s, &result);
    for (unsigned name = 0; name < NAMES; name++) {
        const bool a = has_name(left, name), b = has_name(right, name);
        if ((const bool[]){a || b, a && b, a && !b}[way])
            values[name] = SLICE("");
    }
    store(&result, kind, values);
    if (to) {
        *to = result;
        reply_integer(&s->expected, names_in(values).count);
    } else {
        expect_map(s, &result);
    }
}

void ask_about_sets(struct story *s)
{
    static void (*const asks[])(struct story *, enum kind) = {
        ask_add, ask_add, ask_remove, ask_many, ask_one, ask_all, ask_move, ask_combine};
    asks[pick(s, COUNT_OF(asks))](s, SET);
}
