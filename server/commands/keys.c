/* What can be done to keys of any type. */
#include "server/exec/access.h"
#include "server/exec/client.h"
#include "server/exec/notify.h"

enum { LOOKS, TOUCHES, DELETES };

/* Returns whether the key was there. */
static bool visit(struct call *c, struct slice key)
{
    if (c->command->variant != DELETES)
        return (c->command->variant == TOUCHES ? call_find : call_peek)(c, key) != NULL;
    if (!keyspace_delete(c->ks, key))
        return false;
    call_notify(c, NOTIFY_GENERIC, "del", key);
    return true;
}

static void run_count_keys(struct call *c)
{
    struct lookahead ahead;
    ahead.next = ahead.count = 0;
    size_t count = 0;
    for (size_t i = 1; i < c->argc; i++) {
        call_look_ahead(c, &ahead, c->argv + i, c->argc - i, 1);
        count += visit(c, c->argv[i]);
    }
    reply_count(c->reply, count);
}

static void run_type(struct call *c)
{
    const struct tree_value *value = call_peek(c, c->argv[1]);
    reply_status(c->reply, value ? value_type_name(*value) : "none");
}

/* As in Redis, a key that RENAME or COPY replaces is "new" too. */
static bool rename_key(struct call *c, struct slice from, struct slice to)
{
    const bool replaces = c->env->settings.notify && keyspace_peek(c->ks, to);
    if (!keyspace_rename(c->ks, from, to))
        return false;
    if (replaces)
        call_notify(c, NOTIFY_NEW, "new", to);
    call_notify(c, NOTIFY_GENERIC, "rename_from", from);
    call_notify(c, NOTIFY_GENERIC, "rename_to", to);
    return true;
}

enum { IF_NEW = 1 };

static void run_rename(struct call *c)
{
    const struct slice from = c->argv[1], to = c->argv[2];
    const bool if_new = c->command->variant == IF_NEW;
    if (!keyspace_find(c->ks, from))
        call_error(c, "ERR no such key");
    else if (if_new && keyspace_peek(c->ks, to))
        reply_integer(c->reply, 0);
    else if (to.len > from.len && call_is_out_of_memory(c))
        call_error(c, "%s", OOM_ERROR);
    else if (!slice_equal(from, to) && !rename_key(c, from, to))
        call_no_memory(c);
    else if (if_new)
        reply_integer(c->reply, 1);
    else
        reply_ok(c->reply);
}

static bool parse_copy_options(struct call *c, struct keyspace **into, bool *replace)
{
    for (size_t i = 3; i < c->argc; i++) {
        if (slice_is(c->argv[i], "replace"))
            *replace = true;
        else if (!slice_is(c->argv[i], "db") || ++i == c->argc)
            return call_syntax_error(c);
        else if (!call_database(c, c->argv[i], into))
            return false;
    }
    return true;
}

static void refuse_same_key(struct call *c)
{
    call_error(c, "ERR source and destination objects are the same");
}

static void run_copy(struct call *c)
{
    const struct slice from = c->argv[1], to = c->argv[2];
    struct keyspace *into = c->ks;
    bool replace = false;
    if (!parse_copy_options(c, &into, &replace))
        return;
    const bool is_taken = keyspace_peek(into, to);
    if (into == c->ks && slice_equal(from, to)) {
        refuse_same_key(c);
    } else if (!call_find(c, from) || (is_taken && !replace)) {
        reply_integer(c->reply, 0);
    } else if (keyspace_copy(c->ks, from, into, to)) {
        if (is_taken)
            notify(c->executor, into, NOTIFY_NEW, "new", to);
        notify(c->executor, into, NOTIFY_GENERIC, "copy_to", to);
        reply_integer(c->reply, 1);
    } else {
        call_no_memory(c);
    }
}

static void run_move(struct call *c)
{
    const struct slice key = c->argv[1];
    struct keyspace *into;
    if (!call_database(c, c->argv[2], &into))
        return;
    if (into == c->ks) {
        refuse_same_key(c);
    } else if (!keyspace_find(c->ks, key) || keyspace_peek(into, key)) {
        reply_integer(c->reply, 0);
    } else if (keyspace_move(c->ks, key, into)) {
        call_notify(c, NOTIFY_GENERIC, "move_from", key);
        notify(c->executor, into, NOTIFY_GENERIC, "move_to", key);
        reply_integer(c->reply, 1);
    } else {
        call_no_memory(c);
    }
}

/* The rank that has `index` others of the spans' before it. */
static size_t rank_among(const struct span *spans, size_t index)
{
    for (; index >= span_size(*spans); spans++)
        index -= span_size(*spans);
    return spans->from + index;
}

/* From a key at random, it goes on to the first that the user may read. */
static void reply_any_of(struct call *c, const struct span *spans, size_t n)
{
    enum { MOST_PASSED = 1 << 15 };
    size_t size = 0;
    for (size_t i = 0; i < n; i++)
        size += span_size(spans[i]);
    const size_t start = size > 0 ? random_below(&c->env->random, size) : 0;
    for (size_t i = 0; i < size; i++) {
        if (i == MOST_PASSED) {
            call_error(
                c, "ERR too few keys match this user's patterns to find one by chance; use SCAN");
            return;
        }
        const size_t rank = rank_among(spans, (start + i) % size);
        struct tree_cursor at;
        if (!keyspace_select(c->ks, rank, &at) || !call_may_show(c, at.key))
            continue;
        if (call_counts_on(c, (struct span){rank, rank + 1}))
            call_reply_bulk(c, at.key);
        return;
    }
    if (call_counts_on(c, (struct span){0, 0}))
        reply_null(c->reply);
}

static void run_randomkey(struct call *c)
{
    struct buffer spans = {.heap = &c->env->work};
    call_list_shown(c, &spans);
    if (spans.failed)
        call_no_memory(c);
    else
        reply_any_of(c, (const void *)spans.data, buffer_length(&spans) / sizeof(struct span));
    buffer_fini(&spans);
}

static void run_dbsize(struct call *c)
{
    reply_count(c->reply, keyspace_size(c->ks));
}

/* Others may go on making garbage, so it is enough that as much was freed as there was. */
static bool reply_once_swept(struct call *c, struct block_terms *terms, bool up)
{
    const struct store *store = c->executor->store;
    if (store->swept_bytes < terms->goal && dataset_sweep(store->dataset, up ? SIZE_MAX : 1))
        return false;
    reply_ok(c->reply);
    return true;
}

enum { ONE_DATABASE = 1 };

static void run_flush(struct call *c)
{
    const bool sync = c->argc == 2 && slice_is(c->argv[1], "sync");
    if (c->argc > 1 && !sync && !(c->argc == 2 && slice_is(c->argv[1], "async"))) {
        call_syntax_error(c);
        return;
    }
    if (c->command->variant != ONE_DATABASE) {
        dataset_flush(c->executor->store->dataset);
    } else if (call_sender(c)->opening == OPENING_SELECT) {
        call_error(c, "ERR FLUSHDB would delete every client's keys: this connection began with "
                      "SELECT, but there is only one database. Start the server with --databases "
                      "16; or to delete all keys, send FLUSHALL");
        return;
    } else {
        keyspace_flush(c->ks);
    }
    const uint64_t goal = c->executor->store->swept_bytes + c->executor->store->heap.used;
    if (sync)
        block_client(c, &(struct block_terms){reply_once_swept, .goal = goal}, NULL, 0);
    else
        reply_ok(c->reply);
}

static const struct command commands[] = {
    {.name = "del",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_count_keys,
     .usage = "key...",
     .summary = "Delete keys, and say how many there were.",
     .keys = ALL_KEYS,
     .variant = DELETES,
     .access = ACCESS_OVERWRITE,
     .not_in = CAT_FAST},
    {.name = "unlink",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_count_keys,
     .usage = "key...",
     .summary = "DEL, which also frees a large value in the background.",
     .keys = ALL_KEYS,
     .variant = DELETES,
     .access = ACCESS_OVERWRITE},
    {.name = "exists",
     .arity = -2,
     .flags = FAST_READ,
     .run = run_count_keys,
     .usage = "key...",
     .summary = "Count which of these keys exist.",
     .keys = ALL_KEYS,
     .access = ACCESS_PEEK},
    {.name = "touch",
     .arity = -2,
     .flags = FAST_READ,
     .run = run_count_keys,
     .usage = "key...",
     .summary = "EXISTS, and it counts as a use of each key.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = TOUCHES,
     .access = ACCESS_PEEK},
    {.name = "type",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_type,
     .usage = "key",
     .summary = "Say what a key holds: string, hash, set, list, zset or none.",
     .keys = ONE_KEY,
     .access = ACCESS_PEEK},
    {.name = "rename",
     .arity = 3,
     .flags = CMD_WRITE,
     .run = run_rename,
     .usage = "key newkey",
     .summary = "Move a value and its deadline to another key.",
     .keys = TWO_KEYS,
     .access = ACCESS_MOVE},
    {.name = "renamenx",
     .arity = 3,
     .flags = CMD_WRITE,
     .run = run_rename,
     .usage = "key newkey",
     .summary = "RENAME, if the other key is absent.",
     .keys = TWO_KEYS,
     .variant = IF_NEW,
     .access = ACCESS_MOVE,
     .also_in = CAT_FAST},
    {.name = "copy",
     .arity = -3,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_copy,
     .usage = "source destination [DB index] [REPLACE]",
     .summary = "Copy a value and its deadline to another key.",
     .keys = TWO_KEYS,
     .access = ACCESS_COPY},
    {.name = "move",
     .arity = 3,
     .flags = CMD_WRITE,
     .run = run_move,
     .usage = "key index",
     .summary = "Move a key to another database, if it is absent there.",
     .since = "0.2.0",
     .keys = ONE_KEY,
     .also_in = CAT_FAST},
    {.name = "randomkey",
     .arity = 1,
     .flags = FAST_READ | CMD_ORDERED | CMD_SPANNED,
     .run = run_randomkey,
     .usage = "",
     .summary = "Give a key at random.",
     .access = ACCESS_FILTERED,
     .not_in = CAT_FAST},
    {.name = "dbsize",
     .arity = 1,
     .flags = FAST_READ | CMD_ORDERED,
     .run = run_dbsize,
     .usage = "",
     .summary = "Count the keys of this database.",
     .access = ACCESS_FIGURE},
    {.name = "flushall",
     .arity = -1,
     .flags = CMD_WRITE,
     .run = run_flush,
     .usage = "[ASYNC|SYNC]",
     .summary = "Delete all keys. With SYNC, reply only once their memory is free.",
     .access = ACCESS_OVERWRITE,
     .also_in = CAT_DANGEROUS},
    {.name = "flushdb",
     .arity = -1,
     .flags = CMD_WRITE,
     .run = run_flush,
     .usage = "[ASYNC|SYNC]",
     .summary = "FLUSHALL, for this database alone.",
     .variant = ONE_DATABASE,
     .access = ACCESS_OVERWRITE,
     .also_in = CAT_DANGEROUS},
    {0},
};

const struct command_group key_group = {"generic", commands};
