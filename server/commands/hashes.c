/* Hashes. */
#include <math.h>

#include "server/commands/maps.h"

static bool find(struct call *c, struct map *hash)
{
    return call_find_map(c, c->argv[1], TYPE_HASH, hash);
}

/* ---- Writing ---- */

static bool put(struct call *c, struct map *hash, const struct slice *items, size_t n,
                const char *event)
{
    for (size_t i = 0; i < n; i++)
        if (!call_may_store(c, items[2 * i], "field"))
            return false;
    if (!map_put(hash, c->argv[1], items, n))
        return call_no_memory(c);
    call_notify(c, NOTIFY_HASH, event, c->argv[1]);
    return true;
}

enum { ANSWERS_OK = 1 };

static void run_hset(struct call *c)
{
    struct map hash;
    if (c->argc % 2 != 0) {
        call_arity_error(c);
        return;
    }
    if (!find(c, &hash))
        return;
    const size_t before = hash.size;
    if (!put(c, &hash, c->argv + 2, c->argc / 2 - 1, "hset"))
        return;
    if (c->command->variant == ANSWERS_OK)
        reply_ok(c->reply);
    else
        reply_count(c->reply, hash.size - before);
}

static void run_hsetnx(struct call *c)
{
    struct map hash;
    if (!find(c, &hash))
        return;
    if (map_has(&hash, c->argv[2]))
        reply_integer(c->reply, 0);
    else if (put(c, &hash, c->argv + 2, 1, "hset"))
        reply_integer(c->reply, 1);
}

static void run_hincrby(struct call *c)
{
    int64_t amount, n = 0;
    struct map hash;
    struct slice value;
    char digits[NUMBER_TEXT_MAX];
    if (!call_integer(c, c->argv[3], &amount) || !find(c, &hash))
        return;
    if (map_get(&hash, c->argv[2], &value) && !number_parse(value, &n))
        call_error(c, "ERR hash value is not an integer");
    else if (__builtin_add_overflow(n, amount, &n))
        call_error(c, "ERR increment or decrement would overflow");
    else if (put(c, &hash, (const struct slice[]){c->argv[2], number_format(digits, n)}, 1,
                 "hincrby"))
        reply_integer(c->reply, n);
}

static bool parse_amount(struct call *c, struct slice arg, long double *amount)
{
    if (!number_parse_long_double(arg, amount))
        return call_error(c, "ERR value is not a valid float");
    return isfinite(*amount) || call_error(c, "ERR value is NaN or Infinity");
}

static void run_hincrbyfloat(struct call *c)
{
    long double amount, n = 0;
    struct map hash;
    struct slice value;
    char digits[LONG_DOUBLE_TEXT_MAX];
    if (!parse_amount(c, c->argv[3], &amount) || !find(c, &hash))
        return;
    if (map_get(&hash, c->argv[2], &value) && !number_parse_long_double(value, &n)) {
        call_error(c, "ERR hash value is not a float");
    } else if (!isfinite(n + amount)) {
        call_error(c, "ERR increment would produce NaN or Infinity");
    } else {
        value = number_format_long_double(digits, n + amount);
        if (put(c, &hash, (const struct slice[]){c->argv[2], value}, 1, "hincrbyfloat"))
            reply_bulk(c->reply, value);
    }
}

/* ---- Reading ---- */

enum { MANY = 1 };

static void run_hget(struct call *c)
{
    struct map hash;
    struct slice value;
    if (!find(c, &hash))
        return;
    if (c->command->variant == MANY)
        reply_array(c->reply, c->argc - 2);
    for (size_t i = 2; i < c->argc; i++) {
        if (!map_get(&hash, c->argv[i], &value))
            reply_null(c->reply);
        else if (!call_reply_bulk(c, value))
            return;
    }
}

static void run_hstrlen(struct call *c)
{
    struct map hash;
    struct slice value;
    if (find(c, &hash))
        reply_count(c->reply, map_get(&hash, c->argv[2], &value) ? value.len : 0);
}

/* The command's variant is the part of each entry that it gives. */
static void run_hkeys(struct call *c)
{
    struct map hash;
    if (!find(c, &hash))
        return;
    reply_array(c->reply, hash.size);
    call_reply_entries(c, &hash, map_whole(&hash), TREE_FORWARD, (unsigned)c->command->variant);
}

static const struct command commands[] = {
    {.name = "hset",
     .arity = -4,
     .flags = FAST_ADD,
     .run = run_hset,
     .usage = "key (field value)...",
     .summary = "Set fields of a hash, and say how many were new.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .access = ACCESS_OVERWRITE},
    {.name = "hmset",
     .arity = -4,
     .flags = FAST_ADD,
     .run = run_hset,
     .usage = "key (field value)...",
     .summary = "HSET, but answer OK.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .variant = ANSWERS_OK,
     .access = ACCESS_OVERWRITE},
    {.name = "hsetnx",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_hsetnx,
     .usage = "key field value",
     .summary = "Set a field if it is absent.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .access = ACCESS_OVERWRITE},
    {.name = "hincrby",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_hincrby,
     .usage = "key field increment",
     .summary = "Add to a field that is an integer.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD},
    {.name = "hincrbyfloat",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_hincrbyfloat,
     .usage = "key field amount",
     .summary = "Add to a field that is a decimal number.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD},
    {.name = "hdel",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_map_remove,
     .usage = "key field...",
     .summary = "Remove fields from a hash.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .variant = TYPE_HASH,
     .access = ACCESS_OVERWRITE},
    {.name = "hget",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_hget,
     .usage = "key field",
     .summary = "Give a field's value.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD},
    {.name = "hmget",
     .arity = -3,
     .flags = FAST_READ,
     .run = run_hget,
     .usage = "key field...",
     .summary = "Give several fields' values.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .variant = MANY},
    {.name = "hexists",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_map_has,
     .usage = "key field",
     .summary = "Say whether a hash has a field.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .variant = TYPE_HASH,
     .access = ACCESS_PEEK},
    {.name = "hstrlen",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_hstrlen,
     .usage = "key field",
     .summary = "Give the length of a field's value.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_FIELD,
     .access = ACCESS_PEEK},
    {.name = "hlen",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_map_size,
     .usage = "key",
     .summary = "Count a hash's fields.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_HASH,
     .access = ACCESS_PEEK},
    {.name = "hgetall",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_map_contents,
     .usage = "key",
     .summary = "List a hash's fields and values, in order.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_HASH,
     .not_in = CAT_FAST},
    {.name = "hkeys",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_hkeys,
     .usage = "key",
     .summary = "List a hash's fields, in order.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = MAP_FIELDS,
     .not_in = CAT_FAST},
    {.name = "hvals",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_hkeys,
     .usage = "key",
     .summary = "List a hash's values, in the order of their fields.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = MAP_VALUES,
     .not_in = CAT_FAST},
    {.name = "hrandfield",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_map_sample,
     .usage = "key [count [WITHVALUES]]",
     .summary = "Give fields at random; a negative count allows repeats.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .variant = TYPE_HASH},
    {0},
};

const struct command_group hash_group = {"hash", commands};
