/* MULTI, EXEC, WATCH and WATCHRANGE. */
#include "server/commands/spans.h"
#include "server/exec/client.h"

static void run_multi(struct call *c)
{
    if (c->client->transaction.open) {
        call_error(c, "ERR MULTI calls can not be nested");
        return;
    }
    c->client->transaction.open = true;
    reply_ok(c->reply);
}

static void run_exec(struct call *c)
{
    if (!c->client->transaction.open) {
        call_error(c, "ERR EXEC without MULTI");
        return;
    }
    if (c->client->transaction.doomed)
        call_error(c, "EXECABORT Transaction discarded because of previous errors.");
    else if (!transaction_watches_hold(c))
        reply_null_array(c->reply);
    else
        transaction_run(c);
    transaction_discard(c->client);
}

static void run_discard(struct call *c)
{
    if (!c->client->transaction.open) {
        call_error(c, "ERR DISCARD without MULTI");
        return;
    }
    transaction_discard(c->client);
    reply_ok(c->reply);
}

static void run_watch(struct call *c)
{
    struct transaction *t = &c->client->transaction;
    if (t->open) {
        call_error(c, "ERR WATCH inside MULTI is not allowed");
        return;
    }
    for (size_t i = 1; i < c->argc; i++) {
        if (!c->executor->script) /* one that expired before now has not changed since */
            keyspace_peek(c->ks, c->argv[i]);
        if (!subscribe(&c->executor->watched, c->client->database, c->argv[i], c->client,
                       &t->watched)) {
            call_no_memory(c);
            return;
        }
    }
    reply_ok(c->reply);
}

static void run_watchrange(struct call *c)
{
    struct transaction *t = &c->client->transaction;
    struct order o;
    if (t->open) {
        call_error(c, "ERR WATCHRANGE inside MULTI is not allowed");
        return;
    }
    /* The keys that expired before now go first, for they have not changed since. */
    if (!call_parse_span(c, ORDER_PREFIX, &o, &(struct span){0}))
        return;
    struct buffer ends = {.heap = &c->env->work};
    const struct interval keys = call_span_interval(c, &o, &ends);
    if (!ends.failed &&
        span_watch(&c->executor->watched_spans, &t->spans, c->client->database, &keys)) {
        t->flags |= CMD_ORDERED; /* EXEC must learn of those that expire meanwhile */
        reply_ok(c->reply);
    } else {
        call_no_memory(c);
    }
    buffer_fini(&ends);
}

static void run_unwatch(struct call *c)
{
    transaction_unwatch(c->client);
    reply_ok(c->reply);
}

static const struct command commands[] = {
    {.name = "multi",
     .arity = 1,
     .flags = CMD_CLIENT | CMD_FAST | CMD_NO_QUEUE | CMD_BUSY,
     .run = run_multi,
     .usage = "",
     .summary = "Start a transaction."},
    {.name = "exec",
     .arity = 1,
     .flags = CMD_CLIENT | CMD_NO_QUEUE | CMD_EXEC,
     .run = run_exec,
     .usage = "",
     .summary = "Run the commands queued since MULTI, as one."},
    {.name = "discard",
     .arity = 1,
     .flags = CMD_CLIENT | CMD_NO_QUEUE | CMD_BUSY,
     .run = run_discard,
     .usage = "",
     .summary = "Drop the commands queued since MULTI.",
     .also_in = CAT_FAST},
    {.name = "watch",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_FAST | CMD_NO_QUEUE | CMD_LOADED | CMD_BUSY,
     .run = run_watch,
     .usage = "key...",
     .summary = "Make the next EXEC fail if any of these keys changes first.",
     .keys = ALL_KEYS,
     .access = ACCESS_PEEK},
    {.name = "watchrange",
     .arity = -3,
     .flags = CMD_CLIENT | CMD_FAST | CMD_NO_QUEUE | CMD_LOADED | CMD_ORDERED | CMD_SPANNED,
     .run = run_watchrange,
     .usage = "min max [PREFIX prefix]",
     .summary = "WATCH every key in a span, those that are not there yet too.",
     .since = "0.2.0",
     .prefix = order_prefix_in_options,
     .access = ACCESS_READ,
     .also_in = CAT_ORDERED},
    {.name = "unwatch",
     .arity = 1,
     .flags = CMD_CLIENT | CMD_BUSY,
     .run = run_unwatch,
     .usage = "",
     .summary = "Stop watching all keys.",
     .also_in = CAT_FAST},
    {0},
};

const struct command_group transaction_group = {"transactions", commands};
