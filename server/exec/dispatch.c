#include "server/exec/dispatch.h"

#include <stdio.h>

#include "server/exec/observers.h"
#include "server/server.h"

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

static bool has_long_key(const struct call *c)
{
    for (size_t i = 0; (i = command_next_key(c->command, c->argv, c->argc, i));)
        if (c->argv[i].len > KEY_MAX)
            return true;
    return false;
}

/* Whether the request names a command, and has its shape. */
static bool is_well_formed(struct call *c, size_t size)
{
    if (!c->listing) {
        refuse_unknown(c);
        return false;
    }
    if (!c->command)
        return call_error(c, "ERR unknown subcommand '%.*s'. Try %s HELP.", SHOWN(c->argv[1]),
                          in_capitals(c->listing->command->name).text);
    if (!command_takes(c->command, c->argc))
        return call_arity_error(c);
    if (size > KEY_MAX && has_long_key(c))
        return call_error(c, "ERR key is too long: the limit is %d bytes", KEY_MAX);
    return true;
}

/* Whether a command with these flags may run now. */
static bool is_allowed(struct call *c, unsigned flags)
{
    const struct client *client = c->client;
    struct server *server = c->server;
    if (client_needs_auth(client) && !(flags & CMD_NO_AUTH))
        return call_error(c, "NOAUTH Authentication required.");
    if (client->transaction.open && c->command->flags & CMD_NO_MULTI)
        return call_error(c, "ERR Command not allowed inside a transaction");
    if (client_is_subscribed(client) && !client->reply.resp3 && !(flags & CMD_SUBSCRIBED))
        return call_error(c,
                          "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / "
                          "QUIT / RESET are allowed in this context",
                          c->command->name);
    if (flags & CMD_WRITE && server->write_refusal.text[0])
        return call_error(c, "%s", server->write_refusal.text);
    if (server->loading && flags & (CMD_DATA | CMD_LOADED))
        return call_error(c, "LOADING Ordis is loading the dataset in memory");
    if (flags & CMD_GROWS && server->settings.maxmemory && server_is_full(server))
        return call_error(c, "%s", OOM_ERROR);
    return true;
}

/* The error has been written. A transaction that would have had the command is spoilt. */
__attribute__((cold)) static void note_refusal(struct call *c)
{
    if (c->listing) {
        c->listing->failed--;
        c->listing->rejected++;
    }
    if (c->client->transaction.open)
        transaction_spoil(c);
}

/* ---- Running ---- */

/* SELECT 0 only greets the one database. EXEC is judged by what it will run. */
static unsigned flags_of(const struct call *c)
{
    const struct command *command = c->command;
    if (command->lead == LEAD_RANK && c->argc == 2 && slice_equal(c->argv[1], SLICE("0")))
        return 0;
    if (c->client->transaction.open && transaction_is_exec(command))
        return c->client->transaction.flags & (CMD_DATA | CMD_GROWS | CMD_ORDERED);
    return command->flags;
}

void dispatch_run(struct call *c)
{
    /* One large command may not take the data far past the limit either. */
    enum { SLACK = 1 << 20 };
    struct server *server = c->server;
    const size_t maxmemory = (size_t)server->settings.maxmemory;
    if (maxmemory && c->command->flags & CMD_GROWS)
        server->data.limit = maxmemory + SLACK + 4 * c->client->transaction.bytes;

    c->command->run(c);

    c->ks->hint = NULL;
    server->data.limit = 0;
    c->listing->calls++;
    if (!LIST_EMPTY(&server->monitors))
        monitors_show(c);
}

bool dispatch(struct call *c, size_t size)
{
    unsigned flags;
    if (!is_well_formed(c, size) || !is_allowed(c, flags = flags_of(c))) {
        note_refusal(c);
        return true;
    }
    if (c->client->transaction.open && !(c->command->flags & CMD_NO_QUEUE)) {
        transaction_queue(c);
        return true;
    }
    if (flags & CMD_ORDERED && keyspace_is_overdue(c->ks) && !server_reap(c->server))
        return false;

    dispatch_run(c);
    if (flags & CMD_DATA)
        journal_hold(c);
    if (!TAILQ_EMPTY(&c->server->awaited.marked))
        waits_serve_keys(c->server);
    return true;
}
