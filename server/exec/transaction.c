#include "server/exec/transaction.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/exec/acl.h"
#include "server/exec/dispatch.h"

/* The bytes of its arguments follow argv. */
struct queued {
    struct queued *next;
    struct command_entry *entry;
    const struct command *command;
    size_t argc;
    struct slice argv[];
};

static void forget_commands(struct client *client)
{
    struct transaction *t = &client->transaction;
    while (t->first) {
        struct queued *next = t->first->next;
        heap_free(&client->executor->connections->heap, t->first);
        t->first = next;
    }
    t->count = t->bytes = 0;
}

void transaction_unwatch(struct client *client)
{
    unsubscribe_all(&client->executor->watched, &client->transaction.watched);
    span_unwatch_all(&client->executor->watched_spans, &client->transaction.spans);
}

void transaction_discard(struct client *client)
{
    forget_commands(client);
    transaction_unwatch(client);
    client->transaction = (struct transaction){0};
}

static bool keep(struct call *c)
{
    struct transaction *t = &c->client->transaction;
    const int64_t limit = c->env->settings.max_transaction;
    const size_t size = sizeof(struct queued) + slices_size(c->argv, c->argc);
    if (t->bytes + size > (size_t)limit)
        return call_error(
            c, "ERR the transaction would be larger than max-transaction-size (%" PRId64 " bytes)",
            limit);
    struct queued *q = heap_alloc(&c->executor->connections->heap, size);
    if (!q)
        return call_no_memory(c);

    *q = (struct queued){NULL, c->entry, c->command, c->argc};
    slices_copy(q->argv, c->argv, c->argc);
    if (t->first)
        t->last->next = q;
    else
        t->first = q;
    t->last = q;
    t->count++;
    t->bytes += size;
    t->flags |= call_flags(c);
    return true;
}

void transaction_queue(struct call *c)
{
    if (c->client->transaction.doomed || keep(c))
        reply_status(c->reply, "QUEUED");
    else
        transaction_doom(c);
}

void transaction_doom(struct call *c)
{
    c->client->transaction.doomed = true;
    forget_commands(c->client);
    if (!c->command || !(c->command->flags & CMD_EXEC) || c->reply->out.failed)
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

static void touch(struct executor *x, const struct keyspace *ks, struct slice key)
{
    struct topic *topic = topic_named(&x->watched, keyspace_number(ks), key);
    if (topic)
        topic->version++;
}

void transactions_observe(struct executor *x, const struct keyspace *ks,
                          const struct effect *effect)
{
    const bool reloads = effect->kind == EFFECT_RELOAD;
    const bool all = reloads || effect->kind == EFFECT_FLUSH;
    if (effect->kind == EFFECT_RENAME)
        touch(x, ks, effect->bytes);
    if (!all && effect->kind != EFFECT_DELETE_RANGE) {
        if (!effect->repeats_key)
            touch(x, ks, effect->key);
        return;
    }
    /* A flush or a range is announced beforehand, and changes only the keys that are there. */
    const struct tree *keys = keyspace_tree(ks);
    struct tree_cursor c;
    for (bool more =
             topics_seek(&x->watched, keyspace_number(ks), all ? SLICE("") : effect->key, &c);
         more && (all || slice_compare(c.key, effect->bytes) <= 0);
         more = tree_step(&c, TREE_FORWARD))
        if (reloads || tree_get(keys, c.key, &(struct tree_value){0}))
            topic_at(&c)->version++;
}

bool transaction_watches_hold(struct call *c)
{
    const struct subscription *i;
    LIST_FOREACH (i, &c->client->transaction.watched.list, in_client) {
        struct keyspace *ks = dataset_database(c->executor->store->dataset, i->topic->space);
        keyspace_peek(ks, i->topic->name); /* to expire it, if it is due */
        if (i->version != i->topic->version)
            return false;
    }
    return !c->client->transaction.spans.has_seen_change;
}

/* ---- Running ---- */

void transaction_run(struct call *exec)
{
    struct transaction *t = &exec->client->transaction;
    struct reply aside = {{.heap = exec->reply->out.heap}, exec->reply->resp3};
    t->running = true;
    t->aside = &aside;
    reply_array(exec->reply, t->count);
    for (const struct queued *q = t->first; q; q = q->next) {
        struct call c = call_for(exec->client);
        c.entry = q->entry;
        c.command = q->command;
        c.argv = q->argv;
        c.argc = q->argc;
        c.reply_limit = exec->reply_limit;
        if (c.command->flags & CMD_WRITE && env_is_replica(c.env))
            call_error(&c, "%s", c.env->status.write_refusal.text); /* after a REPLICAOF in here */
        else if (call_is_allowed(&c, exec->client))
            dispatch_nested(&c);
    }
    t->aside = NULL;
    journal_confirm_messages(exec->executor->journal);
    buffer_append(&exec->reply->out, buffer_slice(&aside.out));
    exec->reply->out.failed |= aside.out.failed;
    buffer_fini(&aside.out);
}
