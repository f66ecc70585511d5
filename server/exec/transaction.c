#include "server/exec/transaction.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/exec/dispatch.h"
#include "server/server.h"

/* The bytes of its arguments follow argv. */
struct queued {
    struct queued *next;
    struct listing *listing;
    const struct command *command;
    size_t argc;
    struct slice argv[];
};

static void forget_commands(struct client *client)
{
    struct transaction *t = &client->transaction;
    while (t->first) {
        struct queued *next = t->first->next;
        heap_free(&client->server->buffers, t->first);
        t->first = next;
    }
    t->count = t->bytes = 0;
}

void transaction_discard(struct client *client)
{
    forget_commands(client);
    roster_leave_all(&client->server->watched, &client->transaction.watched);
    client->transaction = (struct transaction){0};
}

static bool keep(struct call *c)
{
    struct transaction *t = &c->client->transaction;
    const int64_t limit = c->server->settings.max_transaction;
    size_t size = sizeof(struct queued) + c->argc * sizeof(struct slice);
    for (size_t i = 0; i < c->argc; i++)
        size += c->argv[i].len;
    if (t->bytes + size > (size_t)limit)
        return call_error(
            c, "ERR the transaction would be larger than max-transaction-size (%" PRId64 " bytes)",
            limit);
    struct queued *q = heap_alloc(&c->server->buffers, size);
    if (!q)
        return call_no_memory(c);

    *q = (struct queued){NULL, c->listing, c->command, c->argc};
    char *to = (char *)(q->argv + c->argc);
    for (size_t i = 0; i < c->argc; to += c->argv[i++].len)
        q->argv[i] = (struct slice){memcpy(to, c->argv[i].ptr, c->argv[i].len), c->argv[i].len};
    *(t->first ? &t->last->next : &t->first) = q;
    t->last = q;
    t->count++;
    t->bytes += size;
    t->flags |= c->command->flags;
    return true;
}

void transaction_queue(struct call *c)
{
    if (c->client->transaction.spoilt || keep(c))
        reply_status(c->reply, "QUEUED");
    else
        transaction_spoil(c);
}

void transaction_spoil(struct call *c)
{
    c->client->transaction.spoilt = true;
    forget_commands(c->client);
    if (!c->command || !transaction_is_exec(c->command) || c->reply->out.failed)
        return;

    /* EXEC itself was refused. That ends the transaction, and the error must say so. */
    struct slice error = slice_skip(buffer_slice(&c->reply->out), c->reply_start + 1);
    error = slice_skip(error, slice_starts_with(error, SLICE("ERR ")) ? 4 : 0);
    char why[512];
    snprintf(why, sizeof why, "%.*s", (int)error.len - 2, error.ptr);
    buffer_truncate(&c->reply->out, c->reply_start);
    reply_error(c->reply, "EXECABORT Transaction discarded because of: %s", why);
    transaction_discard(c->client);
}

/* ---- Watching ---- */

void watches_touch(struct server *server, const struct effect *effect)
{
    const struct roster *watched = &server->watched;
    const bool all = effect->kind == EFFECT_FLUSH;
    if (!all && effect->kind != EFFECT_DELETE_RANGE) {
        struct topic *topic = roster_find(watched, effect->key);
        if (topic)
            topic->version++;
        return;
    }
    /* These two are announced beforehand, and change only the keys that are there. */
    struct tree_cursor c;
    struct tree_value value;
    for (bool more = tree_seek(watched->topics, all ? SLICE("") : effect->key, &c);
         more && (all || slice_compare(c.key, effect->bytes) <= 0);
         more = tree_step(&c, TREE_FORWARD))
        roster_topic_at(&c)->version += tree_get(server->ks->keys, c.key, &value);
}

static bool watched_keys_are_unchanged(struct call *c)
{
    const struct interest *i;
    LIST_FOREACH (i, &c->client->transaction.watched.list, in_client) {
        keyspace_find(c->ks, i->topic->name); /* to expire it, if it is due */
        if (i->version != i->topic->version)
            return false;
    }
    return true;
}

/* ---- The commands ---- */

static void run_multi(struct call *c)
{
    if (c->client->transaction.open) {
        call_error(c, "ERR MULTI calls can not be nested");
        return;
    }
    c->client->transaction.open = true;
    reply_ok(c->reply);
}

static void run_queued(struct call *exec)
{
    struct transaction *t = &exec->client->transaction;
    struct reply aside = {{.heap = exec->reply->out.heap}, exec->reply->resp3};
    t->running = true;
    t->aside = &aside;
    reply_array(exec->reply, t->count);
    for (const struct queued *q = t->first; q; q = q->next) {
        struct call c = call_for(exec->client);
        c.listing = q->listing;
        c.command = q->command;
        c.argv = q->argv;
        c.argc = q->argc;
        c.reply_limit = exec->reply_limit;
        if (c.command->flags & CMD_WRITE && replication_is_replica(c.server))
            call_error(&c, "%s", c.server->write_refusal.text); /* after a REPLICAOF in here */
        else
            dispatch_run(&c);
    }
    t->aside = NULL;
    buffer_append(&exec->reply->out, buffer_slice(&aside.out));
    exec->reply->out.failed |= aside.out.failed;
    buffer_fini(&aside.out);
}

static void run_exec(struct call *c)
{
    if (!c->client->transaction.open) {
        call_error(c, "ERR EXEC without MULTI");
        return;
    }
    if (c->client->transaction.spoilt)
        call_error(c, "EXECABORT Transaction discarded because of previous errors.");
    else if (!watched_keys_are_unchanged(c))
        reply_null_array(c->reply);
    else
        run_queued(c);
    transaction_discard(c->client);
}

bool transaction_is_exec(const struct command *command)
{
    return command->run == run_exec;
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
        keyspace_find(c->ks, c->argv[i]); /* one that expired before now has not changed since */
        if (!roster_join(&c->server->watched, c->argv[i], c->client, &t->watched)) {
            call_no_memory(c);
            return;
        }
    }
    reply_ok(c->reply);
}

static void run_unwatch(struct call *c)
{
    roster_leave_all(&c->server->watched, &c->client->transaction.watched);
    reply_ok(c->reply);
}

static const struct command commands[] = {
    {"multi", 1, CMD_FAST | CMD_NO_QUEUE, run_multi, "", .summary = "Start a transaction."},
    {"exec", 1, CMD_NO_QUEUE, run_exec, "",
     .summary = "Run the commands queued since MULTI, as one."},
    {"discard", 1, CMD_NO_QUEUE, run_discard, "",
     .summary = "Drop the commands queued since MULTI."},
    {"watch", -2, CMD_FAST | CMD_NO_QUEUE | CMD_LOADED, run_watch, "key...",
     .summary = "Make the next EXEC fail if any of these keys changes first.", ALL_KEYS},
    {"unwatch", 1, 0, run_unwatch, "", .summary = "Stop watching all keys."},
    {0},
};

const struct family transaction_family = {"transactions", commands};
