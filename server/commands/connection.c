/* Greeting, authenticating and leaving. */
#include "server/commands/labels.h"
#include "server/exec/acl.h"

static void run_ping(struct call *c)
{
    if (c->argc > 2) {
        call_arity_error(c);
    } else if (c->env->status.failure.text[0]) {
        call_error(c, "%s", c->env->status.failure.text);
    } else if (c->client && client_is_subscribed(c->client) && !c->reply->resp3) {
        reply_array(c->reply, 2);
        reply_text(c->reply, "pong");
        reply_bulk(c->reply, c->argc == 2 ? c->argv[1] : SLICE(""));
    } else if (c->argc == 2) {
        call_reply_bulk(c, c->argv[1]);
    } else {
        reply_status(c->reply, "PONG");
    }
}

static void run_echo(struct call *c)
{
    call_reply_bulk(c, c->argv[1]);
}

static void run_auth(struct call *c)
{
    if (c->argc > 3)
        call_syntax_error(c);
    else if (c->argc == 2 && c->executor->users.default_user->takes_any_password)
        call_error(c, "ERR AUTH <password> called without any password configured for the default "
                      "user. Are you sure your configuration is correct?");
    else if (call_authenticate(c, c->argc == 3 ? c->argv[1] : SLICE("default"),
                               c->argv[c->argc - 1]))
        reply_ok(c->reply);
}

static bool parse_hello(struct call *c, int64_t *version)
{
    const struct slice *auth = NULL, *name = NULL;
    if (c->argc > 1 && !number_parse(c->argv[1], version))
        return call_error(c, "ERR Protocol version is not an integer or out of range");
    if (*version != 2 && *version != 3)
        return call_error(c, "NOPROTO unsupported protocol version");
    for (size_t i = 2; i < c->argc; i++) {
        if (slice_is(c->argv[i], "auth") && i + 2 < c->argc) {
            auth = &c->argv[i + 1];
            i += 2;
        } else if (slice_is(c->argv[i], "setname") && i + 1 < c->argc) {
            name = &c->argv[++i];
        } else {
            return call_error(c, "ERR Syntax error in HELLO option '%.*s'", SHOWN(c->argv[i]));
        }
    }
    if (auth && !call_authenticate(c, auth[0], auth[1]))
        return false;
    if (connection_needs_auth(&c->client->connection))
        return call_error(c, "NOAUTH HELLO must be called with the client already authenticated, "
                             "otherwise the HELLO AUTH <user> <pass> option can be used to "
                             "authenticate the client and select the RESP protocol version at the "
                             "same time");
    return !name || call_set_label(c, LABEL_NAME, *name);
}

static void run_hello(struct call *c)
{
    struct reply *r = c->reply;
    int64_t version = r->resp3 ? 3 : 2;
    if (!parse_hello(c, &version))
        return;
    r->resp3 = version == 3;
    reply_map(r, 7);
    reply_text_field(r, "server", "ordis");
    reply_text_field(r, "version", REDIS_VERSION);
    reply_count_field(r, "proto", (size_t)version);
    reply_count_field(r, "id", c->client->connection.id);
    reply_text_field(r, "mode", "standalone");
    reply_text_field(r, "role", env_is_replica(c->env) ? "replica" : "master");
    reply_text(r, "modules");
    reply_array(r, 0);
}

static void run_quit(struct call *c)
{
    reply_ok(c->reply);
    connection_close(&c->client->connection);
}

static void run_reset(struct call *c)
{
    client_reset(c->client);
    call_set_label(c, LABEL_NAME, SLICE(""));
    c->client->user = c->executor->users.default_user;
    c->client->connection.authenticated = !c->env->status.needs_password;
    c->reply->resp3 = false;
    reply_status(c->reply, "RESET");
}

enum {
    GREETS = CMD_CLIENT | CMD_FAST | CMD_NO_AUTH | CMD_SECRET | CMD_BUSY,
    ALWAYS = CMD_CLIENT | CMD_NO_AUTH | CMD_NO_QUEUE | CMD_SUBSCRIBED | CMD_BUSY,
};

static const struct command commands[] = {
    {.name = "ping",
     .arity = -1,
     .flags = CMD_FAST | CMD_SUBSCRIBED | CMD_LOADED,
     .run = run_ping,
     .usage = "[message]",
     .summary = "Answer PONG, or the message."},
    {.name = "echo",
     .arity = 2,
     .flags = CMD_FAST,
     .run = run_echo,
     .usage = "message",
     .summary = "Answer with the message."},
    {.name = "auth",
     .arity = -2,
     .flags = GREETS,
     .run = run_auth,
     .usage = "[username] password",
     .summary = "Become a user; with only a password, the default one."},
    {.name = "hello",
     .arity = -1,
     .flags = GREETS,
     .run = run_hello,
     .usage = "[protover] [AUTH username password] [SETNAME name]",
     .summary = "Choose RESP2 or RESP3, and learn about the server."},
    {.name = "reset",
     .arity = 1,
     .flags = ALWAYS,
     .run = run_reset,
     .usage = "",
     .summary = "Make the connection as it was when new.",
     .also_in = CAT_FAST},
    {.name = "quit",
     .arity = -1,
     .flags = ALWAYS,
     .run = run_quit,
     .usage = "",
     .summary = "Close the connection.",
     .also_in = CAT_FAST},
    {0},
};

const struct command_group connection_group = {"connection", commands};
