#include "server/exec/dispatch.h"

#include <inttypes.h>
#include <stdio.h>

#include "server/exec/acl.h"
#include "server/exec/monitor.h"
#include "server/exec/notify.h"

/* ---- Refusing ---- */

static void refuse_unknown(struct call *c)
{
    enum { SHOWN_BYTES = 128 };
    char args[2 * SHOWN_BYTES] = "";
    for (size_t i = 1, len = 0; i < c->argc && len < SHOWN_BYTES; i++)
        len += (size_t)sprintf(args + len, "'%.*s' ",
                               (int)min_size(c->argv[i].len, SHOWN_BYTES - len), c->argv[i].ptr);
    call_error(c, "ERR unknown command '%.*s', with args beginning with: %s", SHOWN(c->argv[0]),
               args);
}

static bool has_legal_keys(struct call *c)
{
    for (size_t i = 0; (i = command_next_key(c->command, c->argv, c->argc, i));)
        if (c->argv[i].len > KEY_MAX)
            return call_error(c, "ERR key is too long: the limit is %d bytes", KEY_MAX);
    return true;
}

/* Whether the request names a command, and has its shape. */
static bool is_well_formed(struct call *c, size_t size)
{
    if (!c->entry) {
        refuse_unknown(c);
        return false;
    }
    if (!c->command)
        return call_error(c, "ERR unknown subcommand '%.*s'. Try %s HELP.", SHOWN(c->argv[1]),
                          in_capitals(c->entry->command->name).text);
    if (!command_takes(c->command, c->argc))
        return call_arity_error(c);
    return size <= KEY_MAX || has_legal_keys(c);
}

/* Whether the client may run a command with these flags now. */
static bool suits_client(struct call *c, unsigned flags)
{
    const struct client *client = c->client;
    if (connection_needs_auth(&client->connection) && !(flags & CMD_NO_AUTH))
        return call_error(c, "NOAUTH Authentication required.");
    if (!call_is_allowed(c, client))
        return false;
    if (client->transaction.open && c->command->flags & CMD_NO_MULTI)
        return call_error(c, "ERR Command not allowed inside a transaction");
    if (c->executor->script && !(flags & CMD_BUSY))
        return call_error(c, BUSY_ERROR);
    if (client_is_subscribed(client) && !c->reply->resp3 && !(flags & CMD_SUBSCRIBED))
        return call_error(c,
                          "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / "
                          "QUIT / RESET are allowed in this context",
                          c->command->name);
    return true;
}

/* And whether anyone may. */
static bool suits_server(struct call *c, unsigned flags)
{
    const struct status *status = &c->env->status;
    if (flags & CMD_WRITE && status->write_refusal.text[0])
        return call_error(c, "%s", status->write_refusal.text);
    if (status->loading && flags & (CMD_DATA | CMD_LOADED))
        return call_error(c, "LOADING Ordis is loading the dataset in memory");
    if (flags & CMD_GROWS && call_is_out_of_memory(c))
        return call_error(c, "%s", OOM_ERROR);
    return true;
}

/* The error has been written. A transaction that would have had the command is doomed. */
__attribute__((cold)) static void note_refusal(struct call *c)
{
    if (c->entry) {
        c->entry->failed--;
        c->entry->rejected++;
    }
    opening_note_refusal(c);
    if (c->client && c->client->transaction.open)
        transaction_doom(c);
}

/* ---- Running ---- */

static unsigned flags_of(const struct call *c)
{
    if (c->command->flags & CMD_EXEC && c->client->transaction.open)
        return c->client->transaction.flags & (CMD_DATA | CMD_GROWS | CMD_ORDERED | CMD_SENDS);
    return call_flags(c);
}

/* Whether the call passes every check. *flags are then those that it is held to. */
static bool admit(struct call *c, size_t size, unsigned *flags)
{
    if (is_well_formed(c, size)) {
        *flags = flags_of(c);
        if (suits_client(c, *flags) && suits_server(c, *flags))
            return true;
    }
    note_refusal(c);
    return false;
}

/* One large command may not take the data far past maxmemory either, nor may a script. */
static size_t data_limit(const struct call *c)
{
    enum { SLACK = 1 << 20 };
    const size_t slack = c->client ? SLACK + 4 * c->client->transaction.bytes
                                   : (size_t)c->env->settings.max_script_memory;
    return store_limit_for_write(c->executor->store, slack);
}

/* A write need not look at what it replaces, but "expired" must come before its own event. */
static void expire_own_keys(struct call *c)
{
    for (size_t i = 0; (i = command_next_key(c->command, c->argv, c->argc, i));)
        keyspace_peek(c->ks, c->argv[i]);
}

static inline void run(struct call *c)
{
    struct heap *data = &c->executor->store->heap;
    if (c->env->settings.maxmemory && c->command->flags & CMD_GROWS)
        data->limit = data_limit(c);
    if (c->env->settings.notify && c->command->flags & CMD_WRITE && keyspace_is_overdue(c->ks))
        expire_own_keys(c);

    c->command->run(c);

    keyspace_hint(c->ks, NULL);
    data->limit = 0;
    if (c->progress != CALL_DONE) {
        buffer_truncate(&c->reply->out, c->reply_start);
        return;
    }
    c->entry->calls++;
    if (call_sender(c)->opening != OPENING_ORDINARY)
        opening_note_run(c);
    /* A script is shown as it begins, ahead of its commands. */
    if (!LIST_EMPTY(&c->executor->monitors) && !(c->command->flags & CMD_SCRIPT))
        monitors_show(c);
}

void dispatch_nested(struct call *c)
{
    run(c);
    notify_flush(c->executor);
}

/* Removes the expired keys that could change the answer, as far as the turn allows. */
static bool run_in_order(struct call *c, unsigned flags)
{
    struct store *store = c->executor->store;
    const bool is_exec = c->command->flags & CMD_EXEC; /* which may go to any database */
    if (is_exec || keyspace_is_overdue(c->ks)) {
        c->may_meet_expired = flags & CMD_SPANNED;
        if (!c->may_meet_expired && !store_reap(store, is_exec ? NULL : c->ks))
            return false;
    }
    do {
        c->progress = CALL_DONE;
        run(c);
    } while (c->progress == CALL_REAPED && store_may_reap(store));
    return c->progress == CALL_DONE;
}

/* False if it must wait for keys to be evicted or to expire, or has yielded. */
static inline bool try_to_run(struct call *c, unsigned flags)
{
    struct executor *x = c->executor;
    if (c->env->settings.maxmemory && flags & (CMD_GROWS | CMD_SCRIPT) &&
        !store_make_room(x->store))
        return false;
    if (flags & CMD_ORDERED)
        return run_in_order(c, flags);
    run(c);
    return c->progress == CALL_DONE;
}

bool dispatch(struct call *c, size_t size)
{
    struct executor *x = c->executor;
    unsigned flags;
    if (!admit(c, size, &flags))
        return true;
    /* While a script runs, no pause can end, and no blocked client may see what it has done. */
    if (c->env->status.pause != PAUSE_NONE && !x->script && pause_holds(c->client, flags))
        return false;
    if (c->client->transaction.open && !(c->command->flags & CMD_NO_QUEUE)) {
        transaction_queue(c);
        return true;
    }
    if (!try_to_run(c, flags))
        return false;
    if (flags & CMD_DATA) {
        c->client->work_done = 0;
        journal_hold(x->journal, &c->client->connection, c->reply_start);
        journal_mark(x->journal);
    }
    notify_flush(x);
    if (!TAILQ_EMPTY(&x->awaited.marked) && !x->script)
        blocking_serve_keys(x);
    return true;
}

/* ---- From a script ---- */

static bool is_well_formed_in_script(struct call *c)
{
    if (!c->command)
        return call_error(c, "ERR Unknown Redis command called from script");
    if (!command_takes(c->command, c->argc))
        return call_error(c, "ERR Wrong number of args calling Redis command from script");
    if (c->command->flags & (CMD_NO_SCRIPT | CMD_CLIENT | CMD_ADMIN))
        return call_error(c, "ERR This Redis command is not allowed from script");
    return has_legal_keys(c) && call_is_allowed(c, c->executor->script->client);
}

static bool suits_script(struct call *c, unsigned flags)
{
    const struct script_run *run = c->executor->script;
    const int64_t most = c->env->settings.max_transaction;
    if (run->is_read_only && flags & (CMD_WRITE | CMD_SENDS))
        return call_error(c, "ERR Write commands are not allowed from read-only scripts.");
    const bool may_publish_a_miss = c->env->settings.notify & NOTIFY_MISS;
    if ((flags & (CMD_WRITE | CMD_SENDS) || may_publish_a_miss) &&
        journal_uncommitted(c->executor->journal) - run->changes_before > (size_t)most)
        return call_error(
            c, "ERR the script's changes are larger than max-transaction-size (%" PRId64 " bytes)",
            most);
    if (run->has_written)
        return true; /* it is not to be stopped half-way */
    return suits_server(c, run->may_exceed_maxmemory ? flags & ~(unsigned)CMD_GROWS : flags);
}

void dispatch_from_script(struct executor *x, const struct slice *argv, size_t argc)
{
    struct call c = call_for_script(x);
    call_aim(&c, argv, argc);
    unsigned flags = 0;
    if (!is_well_formed_in_script(&c) || !suits_script(&c, flags = call_flags(&c))) {
        note_refusal(&c);
        return;
    }
    x->script->has_written |= (flags & CMD_WRITE) != 0;
    x->script->has_used_order |= (flags & CMD_ORDERED) != 0;
    if (flags & CMD_ORDERED && keyspace_is_overdue(c.ks) && !keyspace_reap_all(c.ks))
        call_no_memory(&c);
    else
        dispatch_nested(&c);
}
