#include "server/exec/call.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

#include "server/exec/client.h"
#include "server/exec/notify.h"

const char OOM_ERROR[] = "OOM command not allowed when used memory > 'maxmemory'.";

/* In one step: a copy made just after a store to it stalls, which shows in the cost of a GET. */
static inline struct call new_call(struct executor *x, size_t database, struct reply *reply,
                                   struct client *client)
{
    const size_t start = buffer_length(&reply->out);
    return (struct call){
        .ks = dataset_database(x->store->dataset, database),
        .reply = reply,
        .env = x->env,
        .executor = x,
        .server = x->server,
        .client = client,
        .reply_start = start,
        .reply_limit = start + (size_t)x->env->settings.max_reply,
    };
}

struct call call_for(struct client *client)
{
    return new_call(client->executor, client->database, &client->connection.reply, client);
}

struct call call_for_script(struct executor *x)
{
    return new_call(x, x->script->database, x->script->reply, NULL);
}

void call_aim(struct call *c, const struct slice *argv, size_t argc)
{
    c->entry = command_find(&c->executor->commands, argv[0]);
    c->command = command_resolve(c->entry, argv, argc);
    c->argv = argv;
    c->argc = argc;
}

struct client *call_sender(const struct call *c)
{
    return c->client ? c->client : c->executor->script->client;
}

void call_write_error(struct call *c, const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    buffer_truncate(&c->reply->out, c->reply_start);
    reply_error(c->reply, "%s", text);
    c->executor->stats.error_replies++;
    if (c->entry)
        c->entry->failed++;
}

void call_write_no_memory(struct call *c)
{
    if (c->executor->store->heap.limit)
        call_error(c, "%s", OOM_ERROR);
    else
        call_error(c, "OOM the system has no memory for this command; nothing was changed");
}

void call_write_too_large(struct call *c)
{
    call_error(c,
               "ERR the reply would be larger than max-reply-size (%" PRId64
               " bytes); ask for less at a time, with LIMIT, COUNT or SCAN",
               c->env->settings.max_reply);
}

void call_write_unknown_option(struct call *c, struct slice option)
{
    call_error(c, "ERR unknown option '%.*s'; the form is %s %s", SHOWN(option),
               in_capitals(c->command->name).text, c->command->usage);
}

void call_finish_page(struct call *c, struct slice cursor, size_t count)
{
    struct reply head = {.out.heap = &c->env->work};
    reply_array(&head, 2);
    reply_bulk(&head, cursor);
    reply_array(&head, count);
    buffer_insert(&c->reply->out, c->reply_start, buffer_slice(&head.out));
    if (head.out.failed)
        call_no_memory(c);
    buffer_fini(&head.out);
}

void call_reply_page(struct call *c, struct buffer *text)
{
    if (text->failed)
        call_no_memory(c);
    else if (call_fits(c, buffer_length(text)))
        reply_verbatim(c->reply, buffer_slice(text));
    buffer_fini(text);
}

struct capitals in_capitals(const char *name)
{
    struct capitals capitals = {{0}};
    for (size_t i = 0; name[i] && i + 1 < sizeof capitals.text; i++)
        capitals.text[i] = (char)toupper(name[i]);
    return capitals;
}

bool call_milliseconds(struct call *c, struct slice text, int64_t *milliseconds)
{
    if (!number_parse(text, milliseconds))
        return call_error(c, "ERR timeout is not an integer or out of range");
    return *milliseconds >= 0 || call_error(c, "ERR timeout is negative");
}

bool call_integer(struct call *c, struct slice arg, int64_t *n)
{
    return number_parse(arg, n) || call_error(c, "ERR value is not an integer or out of range");
}

bool call_at_least(struct call *c, struct slice arg, int64_t least, const char *complaint,
                   size_t *n)
{
    int64_t value;
    if (!number_parse(arg, &value) || value < least)
        return call_error(c, "ERR %s", complaint);
    *n = (size_t)value;
    return true;
}

bool call_database(struct call *c, struct slice arg, struct keyspace **ks)
{
    int64_t number;
    if (!call_integer(c, arg, &number))
        return false;
    if (number < INT32_MIN || number > INT32_MAX)
        return call_error(c, "ERR value is out of range, value must between %d and %d", INT32_MIN,
                          INT32_MAX);
    if (number < 0 || number >= c->env->settings.databases)
        return call_error(c, "ERR DB index is out of range");
    *ks = dataset_database(c->executor->store->dataset, (size_t)number);
    return true;
}

bool call_is_out_of_memory(struct call *c)
{
    struct store *store = c->executor->store;
    if (c->env->settings.maxmemory == 0 || !store_is_full(store))
        return false;
    /* Nothing is evicted while keys are hidden. If that is for a pause, the write waits it out. */
    const bool is_stuck = store->dataset->hiding && c->env->status.pause == PAUSE_NONE;
    return is_stuck || !store_can_evict(store);
}

static inline const struct tree_value *count_lookup(struct call *c, struct slice key,
                                                    const struct tree_value *value)
{
    if (!(c->command->flags & (CMD_READ | CMD_FETCHES)))
        return value;
    c->executor->stats.hits += value != NULL;
    c->executor->stats.misses += value == NULL;
    if (!value)
        call_notify(c, NOTIFY_MISS, "keymiss", key);
    return value;
}

const struct tree_value *call_find(struct call *c, struct slice key)
{
    return count_lookup(c, key, keyspace_find(c->ks, key));
}

const struct tree_value *call_peek(struct call *c, struct slice key)
{
    return count_lookup(c, key, keyspace_peek(c->ks, key));
}

bool call_reap_span(struct call *c, struct span span)
{
    if (store_reap_span(c->executor->store, c->ks, span))
        return true;
    c->progress = CALL_REAPED;
    return false;
}

/* Should writes undo the work as fast as it is done, shares double with each further pass. */
int64_t call_share_end(const struct call *c, size_t size)
{
    enum { FREE_PASSES = 2, DOUBLINGS_MAX = 20 };
    if (!c->client || c->client->transaction.running)
        return INT64_MAX;
    const size_t passes = c->client->work_done / max_size(size, 1);
    const size_t doublings = min_size(passes - min_size(passes, FREE_PASSES), DOUBLINGS_MAX);
    return c->env->clock.now + ((int64_t)MILLISECOND << doublings);
}

void call_yield(struct call *c, size_t entries)
{
    c->progress = CALL_YIELDED;
    c->client->work_done += entries;
}

void call_look_ahead(struct call *c, struct lookahead *ahead, const struct slice *keys, size_t left,
                     size_t step)
{
    if (left == 1 && ahead->count == 0)
        return; /* a lone key was looked up with those of other commands */
    if (ahead->next == ahead->count) {
        ahead->next = 0;
        ahead->count = min_size(left, TREE_BATCH);
        for (size_t i = 0; i < ahead->count; i++)
            ahead->probes[i] = tree_probe_key(keys[i * step]);
        tree_prefetch(keyspace_tree(c->ks), ahead->probes, ahead->count);
    }
    keyspace_hint(c->ks, &ahead->probes[ahead->next++]);
}
