/* What can be done to keys of any type. */
#include "server/server.h"

enum { DELETES = 1 };

static void run_count_keys(struct call *c)
{
    struct lookahead ahead;
    ahead.next = ahead.count = 0;
    size_t count = 0;
    for (size_t i = 1; i < c->argc; i++) {
        call_look_ahead(c, &ahead, c->argv + i, c->argc - i, 1);
        count += c->command->variant == DELETES ? keyspace_delete(c->ks, c->argv[i])
                                                : call_find(c, c->argv[i]) != NULL;
    }
    reply_count(c->reply, count);
}

static void run_type(struct call *c)
{
    const struct tree_value *value = call_find(c, c->argv[1]);
    reply_status(c->reply, value_type_name(value ? value_type(*value) : TYPE_NONE));
}

enum { IF_NEW = 1 };

static void run_rename(struct call *c)
{
    const struct slice from = c->argv[1], to = c->argv[2];
    const bool if_new = c->command->variant == IF_NEW;
    if (!keyspace_find(c->ks, from))
        call_error(c, "ERR no such key");
    else if (if_new && keyspace_find(c->ks, to))
        reply_integer(c->reply, 0);
    else if (to.len > from.len && c->server->settings.maxmemory && server_is_full(c->server))
        call_error(c, "%s", OOM_ERROR);
    else if (!slice_equal(from, to) && !keyspace_rename(c->ks, from, to))
        call_no_memory(c);
    else if (if_new)
        reply_integer(c->reply, 1);
    else
        reply_ok(c->reply);
}

static bool parse_copy_options(struct call *c, bool *replace)
{
    int64_t database;
    for (size_t i = 3; i < c->argc; i++) {
        if (slice_is(c->argv[i], "replace"))
            *replace = true;
        else if (!slice_is(c->argv[i], "db") || ++i == c->argc)
            return call_syntax_error(c);
        else if (!call_integer(c, c->argv[i], &database))
            return false;
        else if (database < INT32_MIN || database > INT32_MAX)
            return call_error(c, "ERR value is out of range, value must between %d and %d",
                              INT32_MIN, INT32_MAX);
        else if (database != 0)
            return call_error(c, "ERR DB index is out of range");
    }
    return true;
}

static void run_copy(struct call *c)
{
    const struct slice from = c->argv[1], to = c->argv[2];
    bool replace = false;
    if (!parse_copy_options(c, &replace))
        return;
    if (slice_equal(from, to))
        call_error(c, "ERR source and destination objects are the same");
    else if (!keyspace_find(c->ks, from) || (!replace && keyspace_find(c->ks, to)))
        reply_integer(c->reply, 0);
    else if (keyspace_copy(c->ks, from, to))
        reply_integer(c->reply, 1);
    else
        call_no_memory(c);
}

static void run_randomkey(struct call *c)
{
    const size_t size = tree_size(c->ks->keys);
    struct tree_cursor at;
    if (size > 0 && keyspace_select(c->ks, random_below(&c->server->random, size), &at))
        call_reply_bulk(c, at.key);
    else
        reply_null(c->reply);
}

static void run_dbsize(struct call *c)
{
    reply_count(c->reply, tree_size(c->ks->keys));
}

/* Others may go on making garbage, so it is enough that as much was freed as there was. */
static bool reply_once_swept(struct call *c, const struct wait_terms *terms, bool up)
{
    if (c->server->swept_bytes < terms->goal && keyspace_sweep(c->ks, up ? SIZE_MAX : 1))
        return false;
    reply_ok(c->reply);
    return true;
}

static void run_flush(struct call *c)
{
    const bool sync = c->argc == 2 && slice_is(c->argv[1], "sync");
    if (c->argc > 1 && !sync && !(c->argc == 2 && slice_is(c->argv[1], "async"))) {
        call_syntax_error(c);
        return;
    }
    keyspace_flush(c->ks);
    const uint64_t goal = c->server->swept_bytes + c->server->data.used;
    if (sync)
        wait_begin(c, &(struct wait_terms){reply_once_swept, .goal = goal}, NULL, 0);
    else
        reply_ok(c->reply);
}

static const struct command commands[] = {
    {"del", -2, FAST_WRITE, run_count_keys, "key...",
     .summary = "Delete keys, and say how many there were.", ALL_KEYS, .variant = DELETES},
    {"unlink", -2, FAST_WRITE, run_count_keys, "key...",
     .summary = "DEL, which also frees a large value in the background.", ALL_KEYS,
     .variant = DELETES},
    {"exists", -2, FAST_READ, run_count_keys, "key...",
     .summary = "Count which of these keys exist.", ALL_KEYS},
    {"type", 2, FAST_READ, run_type, "key",
     .summary = "Say what a key holds: string, zset or none.", ONE_KEY},
    {"rename", 3, CMD_WRITE, run_rename, "key newkey",
     .summary = "Move a value and its deadline to another key.", TWO_KEYS},
    {"renamenx", 3, CMD_WRITE, run_rename, "key newkey",
     .summary = "RENAME, if the other key is absent.", TWO_KEYS, .variant = IF_NEW},
    {"copy", -3, CMD_ADDS, run_copy, "source destination [DB index] [REPLACE]",
     .summary = "Copy a value and its deadline to another key.", TWO_KEYS},
    {"randomkey", 1, FAST_READ | CMD_ORDERED, run_randomkey, "",
     .summary = "Give a key at random."},
    {"dbsize", 1, FAST_READ | CMD_ORDERED, run_dbsize, "", .summary = "Count all keys."},
    {"flushall", -1, CMD_WRITE, run_flush, "[ASYNC|SYNC]",
     .summary = "Delete all keys. With SYNC, reply only once their memory is free."},
    {"flushdb", -1, CMD_WRITE, run_flush, "[ASYNC|SYNC]",
     .summary = "FLUSHALL, since there is one database."},
    {0},
};

const struct family key_family = {"generic", commands};
