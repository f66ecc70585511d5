/* Watching the server at work, and stopping it. */
#include "server/commands/docs.h"
#include "server/instance/server.h"
#include "server/log/log.h"

static void run_time(struct call *c)
{
    const int64_t now = clock_wall(&c->env->clock);
    char digits[NUMBER_TEXT_MAX];
    reply_array(c->reply, 2);
    reply_bulk(c->reply, number_format(digits, now / SECOND));
    reply_bulk(c->reply, number_format(digits, now % SECOND));
}

static void run_monitor(struct call *c)
{
    if (!c->client->monitoring)
        LIST_INSERT_HEAD(&c->executor->monitors, c->client, in_monitors);
    c->client->monitoring = true;
    reply_ok(c->reply);
}

static void run_slowlog_get(struct call *c)
{
    const struct slowlog *log = &c->executor->slowlog;
    size_t count = 10;
    if (c->argc > 3) {
        call_arity_error(c);
        return;
    }
    if (c->argc == 3 &&
        !call_at_least(c, c->argv[2], -1, "count should be greater than or equal to -1", &count))
        return;
    reply_array(c->reply, count = min_size(count, log->count));
    for (const struct slow_entry *entry = TAILQ_FIRST(&log->entries);
         count-- > 0 && call_fits(c, buffer_length(&entry->reply)); entry = TAILQ_NEXT(entry, link))
        buffer_append(&c->reply->out, buffer_slice(&entry->reply));
}

static void run_slowlog_len(struct call *c)
{
    reply_count(c->reply, c->executor->slowlog.count);
}

static void run_slowlog_reset(struct call *c)
{
    slowlog_trim(&c->executor->slowlog, 0);
    reply_ok(c->reply);
}

/* Every member is counted, which satisfies any number of SAMPLES. */
static void run_memory_usage(struct call *c)
{
    for (size_t i = 3; i < c->argc; i += 2) {
        int64_t samples = -1;
        if (slice_is(c->argv[i], "samples") && i + 1 < c->argc &&
            !call_integer(c, c->argv[i + 1], &samples))
            return;
        if (samples < 0) {
            call_syntax_error(c);
            return;
        }
    }
    const struct tree_value *value = keyspace_peek(c->ks, c->argv[2]);
    if (value)
        reply_count(c->reply, keyspace_bytes_of(c->ks, c->argv[2], *value));
    else
        reply_null(c->reply);
}

static void run_shutdown(struct call *c)
{
    enum { NOSAVE = 1, SAVE = 2, NOW = 4, FORCE = 8 };
    struct server *server = c->server;
    unsigned options = 0;
    for (size_t i = 1; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const unsigned option = slice_is(arg, "nosave") * NOSAVE | slice_is(arg, "save") * SAVE |
                                slice_is(arg, "now") * NOW | slice_is(arg, "force") * FORCE;
        options |= option;
        if (!option || (options & NOSAVE && options & SAVE)) {
            call_syntax_error(c);
            return;
        }
    }
    if (c->executor->script && !(options & NOSAVE)) {
        call_error(c, BUSY_ERROR);
        return;
    }
    const char *obstacle = server->log ? log_failure(server->log) : NULL;
    if (!server->log && options & SAVE)
        obstacle = "there is no --dir to save to";
    if (obstacle && !(options & (NOSAVE | FORCE))) {
        call_error(c, "ERR Errors trying to SHUTDOWN: %s. SHUTDOWN FORCE stops anyway.", obstacle);
        return;
    }
    notice("SHUTDOWN from %s", address_show(&c->client->connection.peer).text);
    if (c->executor->script)
        server_abort(server);
    else
        server_stop(server, !(options & NOW));
    connection_close(&c->client->connection);
}

static const struct command slowlog[] = {
    {.name = "slowlog|get",
     .arity = -2,
     .flags = CMD_ADMIN,
     .run = run_slowlog_get,
     .usage = "[count]",
     .summary = "List the latest slow commands; -1 for all.",
     .access = ACCESS_READ_ALL},
    {.name = "slowlog|len",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_slowlog_len,
     .usage = "",
     .summary = "Count the entries."},
    {.name = "slowlog|reset",
     .arity = 2,
     .flags = CMD_ADMIN,
     .run = run_slowlog_reset,
     .usage = "",
     .summary = "Forget the entries."},
    HELP_FOR("slowlog"),
    {0},
};

static const struct command memory[] = {
    {.name = "memory|usage",
     .arity = -3,
     .flags = CMD_READ | CMD_FAST,
     .run = run_memory_usage,
     .usage = "key [SAMPLES count]",
     .summary = "Give the bytes that a key and its value take.",
     .keys = {.first = 2, .last = 2, .step = 1},
     .access = ACCESS_PEEK,
     .not_in = CAT_FAST},
    HELP_FOR("memory"),
    {0},
};

static const struct command commands[] = {
    {.name = "time",
     .arity = 1,
     .flags = CMD_FAST,
     .run = run_time,
     .usage = "",
     .summary = "Give the Unix time: seconds and microseconds."},
    {.name = "monitor",
     .arity = 1,
     .flags = CMD_CLIENT | CMD_ADMIN | CMD_NO_MULTI,
     .run = run_monitor,
     .usage = "",
     .summary = "Stream the commands that other clients run.",
     .access = ACCESS_READ_ALL},
    {.name = "slowlog",
     .arity = -2,
     .summary = "Inspect the commands that were slow.",
     .subcommands = slowlog},
    {.name = "memory", .arity = -2, .summary = "Inspect the use of memory.", .subcommands = memory},
    {.name = "shutdown",
     .arity = -1,
     .flags = CMD_CLIENT | CMD_ADMIN | CMD_NO_MULTI | CMD_BUSY,
     .run = run_shutdown,
     .usage = "[NOSAVE|SAVE] [NOW] [FORCE]",
     .summary = "Stop the server. NOW does not wait for replicas; FORCE stops even if the log is "
                "failing."},
    {0},
};

const struct command_group admin_group = {"server", commands};
