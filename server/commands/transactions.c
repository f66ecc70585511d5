/* MULTI, EXEC and WATCH. */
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

static void run_unwatch(struct call *c)
{
    unsubscribe_all(&c->executor->watched, &c->client->transaction.watched);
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
     .summary = "Drop the commands queued since MULTI."},
    {.name = "watch",
     .arity = -2,
     .flags = CMD_CLIENT | CMD_FAST | CMD_NO_QUEUE | CMD_LOADED | CMD_BUSY,
     .run = run_watch,
     .usage = "key...",
     .summary = "Make the next EXEC fail if any of these keys changes first.",
     .keys = ALL_KEYS},
    {.name = "unwatch",
     .arity = 1,
     .flags = CMD_CLIENT | CMD_BUSY,
     .run = run_unwatch,
     .usage = "",
     .summary = "Stop watching all keys."},
    {0},
};

const struct command_group transaction_group = {"transactions", commands};
