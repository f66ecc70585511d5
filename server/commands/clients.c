/* CLIENT: naming, listing, ending and pausing connections. */
#include "server/commands/docs.h"
#include "server/commands/labels.h"
#include "server/instance/server.h"

/* ---- Labels ---- */

bool call_set_label(struct call *c, enum client_label which, struct slice text)
{
    enum { LABEL_MAX = 1024 };
    static const char *const names[] = {"Client names", "lib-name", "lib-ver"};
    if (text.len > LABEL_MAX)
        return call_error(c, "ERR %s cannot be longer than %d bytes.", names[which], LABEL_MAX);
    for (size_t i = 0; i < text.len; i++)
        if (text.ptr[i] < '!' || text.ptr[i] > '~')
            return call_error(c, "ERR %s cannot contain spaces, newlines or special characters.",
                              names[which]);
    char *label = NULL;
    if (text.len > 0 && !(label = heap_zalloc(&c->executor->connections->heap, text.len + 1)))
        return call_no_memory(c);
    heap_free(&c->executor->connections->heap, c->client->labels[which]);
    c->client->labels[which] = label ? memcpy(label, text.ptr, text.len) : NULL;
    return true;
}

static void run_setname(struct call *c)
{
    if (call_set_label(c, LABEL_NAME, c->argv[2]))
        reply_ok(c->reply);
}

static void run_setinfo(struct call *c)
{
    const bool library = slice_is(c->argv[2], "lib-name");
    if (!library && !slice_is(c->argv[2], "lib-ver"))
        call_error(c, "ERR Unrecognized option '%.*s'", SHOWN(c->argv[2]));
    else if (call_set_label(c, library ? LABEL_LIBRARY : LABEL_VERSION, c->argv[3]))
        reply_ok(c->reply);
}

static void run_getname(struct call *c)
{
    if (c->client->labels[LABEL_NAME])
        reply_text(c->reply, c->client->labels[LABEL_NAME]);
    else
        reply_null(c->reply);
}

static void run_id(struct call *c)
{
    reply_count(c->reply, c->client->connection.id);
}

/* ---- Choosing clients ---- */

/* The link to a primary is no client, so nothing has the type PRIMARY. */
enum type { ANY, NORMAL, PUBSUB, REPLICA, PRIMARY };

struct filter {
    enum type type;
    size_t id;
    const struct slice *address, *local_address;
    const struct user *user;
    const struct client *spared;
};

static bool parse_type(struct call *c, struct slice name, enum type *type)
{
    if (slice_is(name, "normal"))
        *type = NORMAL;
    else if (slice_is(name, "pubsub"))
        *type = PUBSUB;
    else if (slice_is(name, "replica") || slice_is(name, "slave"))
        *type = REPLICA;
    else if (slice_is(name, "master"))
        *type = PRIMARY;
    else
        return call_error(c, "ERR Unknown client type '%.*s'", SHOWN(name));
    return true;
}

static enum type type_of(const struct client *client)
{
    if (client->replica)
        return REPLICA;
    return client_is_subscribed(client) ? PUBSUB : NORMAL;
}

static bool passes(const struct filter *f, const struct client *client)
{
    return client->connection.state < CONNECTION_LINGERING && client != f->spared &&
           (!f->user || f->user == client->user) && (!f->type || f->type == type_of(client)) &&
           (!f->id || f->id == client->connection.id) &&
           (!f->address || slice_is(*f->address, address_show(&client->connection.peer).text)) &&
           (!f->local_address || slice_is(*f->local_address, client_local_address(client).text));
}

/* ---- Listing ---- */

static void reply_list(struct call *c, const struct filter *f, const struct slice *ids, size_t n)
{
    struct buffer text = {.heap = &c->env->work};
    char digits[NUMBER_TEXT_MAX];
    for (const struct client *client = client_first(c->executor); client;
         client = client_next(client)) {
        bool listed = n == 0;
        for (size_t i = 0; i < n && !listed; i++)
            listed = slice_equal(ids[i], number_format(digits, (int64_t)client->connection.id));
        if (listed && passes(f, client)) {
            client_describe(client, &text);
            buffer_append(&text, SLICE("\n"));
        }
    }
    call_reply_page(c, &text);
}

static void run_info(struct call *c)
{
    struct buffer text = {.heap = &c->env->work};
    client_describe(c->client, &text);
    buffer_append(&text, SLICE("\n"));
    call_reply_page(c, &text);
}

static void run_list(struct call *c)
{
    enum { IDS_MAX = 1024 };
    struct filter f = {0};
    const bool by_type = c->argc == 4 && slice_is(c->argv[2], "type");
    const size_t ids = c->argc > 3 && slice_is(c->argv[2], "id") ? c->argc - 3 : 0;
    if (ids > IDS_MAX) {
        call_error(c, "ERR CLIENT LIST takes %d ids at most", IDS_MAX);
        return;
    }
    for (size_t i = 0; i < ids; i++)
        if (!call_at_least(c, c->argv[3 + i], 0, "Invalid client ID", &(size_t){0}))
            return;
    if (c->argc > 2 && !by_type && !ids)
        call_syntax_error(c);
    else if (!by_type || parse_type(c, c->argv[3], &f.type))
        reply_list(c, &f, c->argv + c->argc - ids, ids);
}

/* ---- Ending ---- */

static bool parse_criterion(struct call *c, const struct slice *arg, struct filter *f)
{
    if (slice_is(*arg, "id"))
        return call_at_least(c, arg[1], 1, "client-id should be greater than 0", &f->id);
    if (slice_is(*arg, "type"))
        return parse_type(c, arg[1], &f->type);
    if (slice_is(*arg, "user"))
        return (f->user = users_find(&c->executor->users, arg[1])) ||
               call_error(c, "ERR No such user '%.*s'", SHOWN(arg[1]));
    if (slice_is(*arg, "addr"))
        f->address = &arg[1];
    else if (slice_is(*arg, "laddr"))
        f->local_address = &arg[1];
    else if (slice_is(*arg, "skipme") && (slice_is(arg[1], "yes") || slice_is(arg[1], "no")))
        f->spared = slice_is(arg[1], "yes") ? c->client : NULL;
    else
        return call_syntax_error(c);
    return true;
}

static void run_kill(struct call *c)
{
    const bool by_address_alone = c->argc == 3;
    struct filter f = by_address_alone ? (struct filter){.address = &c->argv[2]}
                                       : (struct filter){.spared = c->client};
    for (size_t i = 2; !by_address_alone && i < c->argc; i += 2)
        if (!(i + 1 < c->argc ? parse_criterion(c, &c->argv[i], &f) : call_syntax_error(c)))
            return;

    size_t killed = f.type == PRIMARY && replication_break_link(&c->server->replication);
    for (struct client *client = client_first(c->executor); client; client = client_next(client)) {
        if (!passes(&f, client))
            continue;
        if (client == c->client)
            connection_close(&client->connection);
        else
            connection_drop(&client->connection);
        killed++;
    }
    if (!by_address_alone)
        reply_count(c->reply, killed);
    else if (killed > 0)
        reply_ok(c->reply);
    else
        call_error(c, "ERR No such client");
}

static void run_unblock(struct call *c)
{
    const bool fails = c->argc == 4 && slice_is(c->argv[3], "error");
    int64_t id;
    if (c->argc > 4 || (c->argc == 4 && !fails && !slice_is(c->argv[3], "timeout"))) {
        call_error(c, "ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
        return;
    }
    if (!call_integer(c, c->argv[2], &id))
        return;
    struct client *client = client_first(c->executor);
    while (client && !(client->connection.id == (uint64_t)id && client->blocked))
        client = client_next(client);
    if (client && fails)
        unblock_with_error(client, "UNBLOCKED client unblocked via CLIENT UNBLOCK");
    else if (client)
        unblock_by_timeout(client);
    reply_integer(c->reply, client != NULL);
}

/* ---- Pausing ---- */

static void run_pause(struct call *c)
{
    const bool writes_only = c->argc == 4 && slice_is(c->argv[3], "write");
    int64_t milliseconds;
    if (c->argc > 4) {
        call_error(
            c, "ERR unknown subcommand or wrong number of arguments for '%.*s'. Try CLIENT HELP.",
            SHOWN(c->argv[1]));
    } else if (c->argc == 4 && !writes_only && !slice_is(c->argv[3], "all")) {
        call_error(c, "ERR CLIENT PAUSE mode must be WRITE or ALL");
    } else if (call_milliseconds(c, c->argv[2], &milliseconds)) {
        pause_extend(&c->executor->pause, writes_only ? PAUSE_WRITES : PAUSE_ALL, c->env->clock.now,
                     clock_after(&c->env->clock, milliseconds));
        env_update_status(c->env);
        reply_ok(c->reply);
    }
}

static void run_unpause(struct call *c)
{
    c->executor->pause = (struct pause_request){PAUSE_NONE, 0};
    env_update_status(c->env);
    reply_ok(c->reply);
}

static const struct command subcommands[] = {
    {.name = "client|id",
     .arity = 2,
     .flags = CMD_CLIENT | CMD_FAST,
     .run = run_id,
     .usage = "",
     .summary = "Give this connection's id.",
     .not_in = CAT_FAST},
    {.name = "client|setname",
     .arity = 3,
     .flags = CMD_CLIENT | CMD_FAST,
     .run = run_setname,
     .usage = "name",
     .summary = "Name this connection.",
     .not_in = CAT_FAST},
    {.name = "client|getname",
     .arity = 2,
     .flags = CMD_CLIENT | CMD_FAST,
     .run = run_getname,
     .usage = "",
     .summary = "Give this connection's name.",
     .not_in = CAT_FAST},
    {.name = "client|setinfo",
     .arity = 4,
     .flags = CMD_CLIENT | CMD_FAST,
     .run = run_setinfo,
     .usage = "(LIB-NAME name|LIB-VER version)",
     .summary = "Say which library this connection uses.",
     .not_in = CAT_FAST},
    {.name = "client|info",
     .arity = 2,
     .flags = CMD_CLIENT,
     .run = run_info,
     .usage = "",
     .summary = "Describe this connection."},
    {.name = "client|list",
     .arity = -2,
     .flags = CMD_ADMIN,
     .run = run_list,
     .usage = "[TYPE type] [ID id...]",
     .summary = "Describe connections. The types are normal, pubsub and replica."},
    {.name = "client|kill",
     .arity = -3,
     .flags = CMD_ADMIN,
     .run = run_kill,
     .usage =
         "[address] [ID id] [TYPE type] [USER username] [ADDR address] [LADDR address] [SKIPME "
         "(YES|NO)]",
     .summary = "Close the connections that fit."},
    {.name = "client|unblock",
     .arity = -3,
     .flags = CMD_ADMIN,
     .run = run_unblock,
     .usage = "id [TIMEOUT|ERROR]",
     .summary = "End the wait of a client's blocking command."},
    {.name = "client|pause",
     .arity = -3,
     .flags = CMD_ADMIN,
     .run = run_pause,
     .usage = "milliseconds [WRITE|ALL]",
     .summary = "Make all commands wait for that long, or only writes. The data stands still.",
     .since = "0.2.0"},
    {.name = "client|unpause",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_unpause,
     .usage = "",
     .summary = "End a CLIENT PAUSE.",
     .since = "0.2.0"},
    HELP_FOR("client"),
    {0},
};

static const struct command commands[] = {
    {.name = "client",
     .arity = -2,
     .summary = "Inspect and manage connections.",
     .subcommands = subcommands},
    {0},
};

const struct command_group client_group = {"connection", commands};
