/* Strings, and what can be done to any key. */
#include <inttypes.h>

#include "tests/fuzz/commands/model.h"

static void ask_set(struct story *s)
{
    put(s, "SET");
    struct entry *e = put_key(s), next = {.string = put_value(s)};
    const bool if_new = put_perhaps(s, "NX"), if_old = !if_new && put_perhaps(s, "XX");
    const bool get = put_perhaps(s, "GET");
    if (put_perhaps(s, "KEEPTTL"))
        next.deadline = e->deadline;
    else if (put_perhaps(s, "PXAT"))
        put(s, "%" PRId64, next.deadline = s->now - 1 + pick(s, 16));
    if (expect_wrong_type(s, get && is_other(e, STRING)))
        return;
    const bool stores = exists(e) ? !if_new : !if_old;
    if (get || !stores)
        expect_string(s, get ? e : &(struct entry){0});
    else
        reply_ok(&s->expected);
    if (stores)
        *e = next;
}

static void ask_get(struct story *s)
{
    const unsigned kind = pick(s, 3);
    put(s, "%s", (const char *[]){"GET", "GETDEL", "GETEX"}[kind]);
    struct entry *e = put_key(s);
    const unsigned life = kind == 2 ? 1 + pick(s, 16) : 0;
    if (life)
        put(s, "PX %u", life);
    if (expect_wrong_type(s, is_other(e, STRING)))
        return;
    expect_string(s, e);
    if (kind == 1)
        *e = (struct entry){0};
    else if (life && exists(e))
        e->deadline = s->now + life;
}

/* A run of keys, which may come round to the same one again. */
static void ask_mset(struct story *s)
{
    const bool if_all_new = pick(s, 4) == 1;
    const unsigned count = 1 + pick(s, 100), first = pick(s, NAMES), step = pick(s, NAMES);
    struct model next = s->model;
    bool all_new = true;
    struct slice value = SLICE("");
    put(s, if_all_new ? "MSETNX" : "MSET");
    for (unsigned i = 0, key = first; i < count; i++, key = (key + step) % NAMES) {
        put_bytes(s, name_of(key));
        if (i < 3)
            value = put_value(s);
        else
            put_bytes(s, value);
        all_new &= !exists(&keys_of(s)[key]);
        next.entries[next.database][key] = (struct entry){.string = value};
    }
    if (if_all_new)
        reply_count(&s->expected, all_new);
    else
        reply_ok(&s->expected);
    if (all_new || !if_all_new)
        s->model = next;
}

static void ask_mget(struct story *s)
{
    const unsigned count = 1 + pick(s, 70), first = pick(s, NAMES);
    put(s, "MGET");
    reply_array(&s->expected, count);
    for (unsigned i = first; i < first + count; i++) {
        put_bytes(s, name_of(i % NAMES));
        expect_string(s, &keys_of(s)[i % NAMES]);
    }
}

static void ask_patch(struct story *s)
{
    const bool appends = pick(s, 2);
    put(s, appends ? "APPEND" : "SETRANGE");
    struct entry *e = put_key(s);
    const size_t offset = appends ? e->string.len : 3 * pick(s, 256);
    if (!appends)
        put(s, "%zu", offset);
    const struct slice patch = put_value(s);
    if (expect_wrong_type(s, is_other(e, STRING)))
        return;
    if (appends || patch.len > 0) {
        const size_t len = max_size(e->string.len, offset + patch.len);
        char *text = story_alloc(s, len);
        if (e->string.ptr)
            memcpy(text, e->string.ptr, e->string.len);
        memcpy(text + offset, patch.ptr, patch.len);
        e->string = (struct slice){text, len};
    }
    reply_count(&s->expected, e->string.len);
}

static void ask_increment(struct story *s)
{
    put(s, "INCRBY");
    struct entry *e = put_key(s);
    int64_t amount = (int64_t)pick(s, 256) - 100, n = 0;
    put(s, "%" PRId64, amount);
    if (expect_wrong_type(s, is_other(e, STRING)))
        return;
    if (e->string.ptr && !number_parse(e->string, &n)) {
        reply_error(&s->expected, "ERR value is not an integer or out of range");
    } else if (__builtin_add_overflow(n, amount, &n)) {
        reply_error(&s->expected, "ERR increment or decrement would overflow");
    } else {
        e->string = number_format(story_alloc(s, NUMBER_TEXT_MAX), n);
        reply_integer(&s->expected, n);
    }
}

void ask_about_strings(struct story *s)
{
    static void (*const asks[])(struct story *) = {ask_set,  ask_get,   ask_mset,
                                                   ask_mget, ask_patch, ask_increment};
    asks[pick(s, COUNT_OF(asks))](s);
}

/* ---- Any key ---- */

static struct entry *put_any_key(struct story *s)
{
    return put_key_of(s, STRING + pick(s, LIST));
}

/* Puts in a database, and returns its entry for the key that `e` is in the selected one. */
static struct entry *put_database(struct story *s, const struct entry *e)
{
    const unsigned database = pick(s, DATABASES);
    put(s, "%u", database);
    return &s->model.entries[database][e - keys_of(s)];
}

static void ask_delete(struct story *s)
{
    size_t deleted = 0;
    put(s, "DEL");
    for (unsigned left = 1 + pick(s, 3); left > 0; left--) {
        struct entry *e = put_key(s);
        deleted += exists(e);
        *e = (struct entry){0};
    }
    reply_count(&s->expected, deleted);
}

static void ask_rename(struct story *s)
{
    put(s, "RENAME");
    struct entry *from = put_any_key(s), *to = put_key(s);
    const struct entry moved = *from;
    if (!exists(from)) {
        reply_error(&s->expected, "ERR no such key");
        return;
    }
    *from = (struct entry){0};
    *to = moved;
    reply_ok(&s->expected);
}

static void ask_copy(struct story *s)
{
    put(s, "COPY");
    struct entry *from = put_any_key(s), *to = put_key(s);
    if (put_perhaps(s, "DB"))
        to = put_database(s, to);
    const bool copies = (put_perhaps(s, "REPLACE") || !exists(to)) && exists(from);
    if (from == to)
        reply_error(&s->expected, "ERR source and destination objects are the same");
    else
        reply_count(&s->expected, copies);
    if (copies)
        *to = *from;
}

static void ask_move(struct story *s)
{
    put(s, "MOVE");
    struct entry *from = put_any_key(s), *to = put_database(s, from);
    const bool moves = exists(from) && !exists(to);
    if (from == to)
        reply_error(&s->expected, "ERR source and destination objects are the same");
    else
        reply_count(&s->expected, moves);
    if (moves) {
        *to = *from;
        *from = (struct entry){0};
    }
}

static void ask_select(struct story *s)
{
    put(s, "SELECT %u", s->model.database = pick(s, DATABASES));
    reply_ok(&s->expected);
}

static void ask_expire(struct story *s)
{
    put(s, "PEXPIRE");
    struct entry *e = put_any_key(s);
    const int64_t deadline = s->now - 1 + pick(s, 16), old = e->deadline ? e->deadline : INT64_MAX;
    const unsigned condition = pick(s, 5);
    put(s, "%" PRId64 " %s", deadline - s->now,
        (const char *[]){"", "NX", "XX", "GT", "LT"}[condition]);
    const bool met[] = {true, !e->deadline, e->deadline, deadline > old, deadline < old};
    reply_count(&s->expected, exists(e) && met[condition]);
    if (exists(e) && met[condition])
        e->deadline = deadline;
}

static void ask_persist(struct story *s)
{
    put(s, "PERSIST");
    struct entry *e = put_key(s);
    reply_count(&s->expected, e->deadline != 0);
    e->deadline = 0;
}

static void ask_ttl(struct story *s)
{
    put(s, "PTTL");
    const struct entry *e = put_key(s);
    reply_integer(&s->expected, !exists(e) ? -2 : e->deadline ? e->deadline - s->now : -1);
}

static void ask_flush(struct story *s)
{
    const bool all = pick(s, 2);
    put(s, all ? "FLUSHALL" : "FLUSHDB");
    put_perhaps(s, "SYNC");
    if (all)
        s->model = (struct model){.database = s->model.database};
    else
        memset(keys_of(s), 0, NAMES * sizeof(struct entry));
    reply_ok(&s->expected);
}

void ask_about_keys(struct story *s)
{
    static void (*const asks[])(struct story *) = {ask_delete,  ask_rename, ask_copy, ask_expire,
                                                   ask_persist, ask_ttl,    ask_move, ask_select};
    const unsigned choice = pick(s, 256);
    (choice == 255 ? ask_flush : asks[choice % COUNT_OF(asks)])(s);
}
