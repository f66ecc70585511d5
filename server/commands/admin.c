/* Watching the server at work, and stopping it. */
#include "server/commands/docs.h"
#include "server/log/log.h"
#include "server/server.h"

static void run_time(struct call *c)
{
    const int64_t now = clock_wall(&c->server->clock);
    char digits[NUMBER_TEXT_MAX];
    reply_array(c->reply, 2);
    reply_bulk(c->reply, number_format(digits, now / SECOND));
    reply_bulk(c->reply, number_format(digits, now % SECOND));
}

static void run_monitor(struct call *c)
{
    if (!c->client->monitoring)
        LIST_INSERT_HEAD(&c->server->monitors, c->client, in_monitors);
    c->client->monitoring = true;
    reply_ok(c->reply);
}

static void run_slowlog_get(struct call *c)
{
    const struct slowlog *log = &c->server->slowlog;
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
    reply_count(c->reply, c->server->slowlog.count);
}

static void run_slowlog_reset(struct call *c)
{
    slowlog_trim(&c->server->slowlog, 0);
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
    const struct tree_value *value = keyspace_find(c->ks, c->argv[2]);
    if (value)
        reply_count(c->reply, keyspace_usage(c->ks, c->argv[2], *value));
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
    const char *obstacle = server->log      ? log_failure(server->log)
                           : options & SAVE ? "there is no --dir to save to"
                                            : NULL;
    if (obstacle && !(options & (NOSAVE | FORCE))) {
        call_error(c, "ERR Errors trying to SHUTDOWN: %s. SHUTDOWN FORCE stops anyway.", obstacle);
        return;
    }
    say("SHUTDOWN from %s", address_show(&c->client->peer).text);
    server_stop(server, !(options & NOW));
    client_close(c->client);
}

static const struct command slowlog[] = {
    {"slowlog|get", -2, CMD_ADMIN, run_slowlog_get, "[count]",
     .summary = "List the latest slow commands; -1 for all."},
    {"slowlog|len", 2, CMD_ADMIN, run_slowlog_len, "", .summary = "Count the entries."},
    {"slowlog|reset", 2, CMD_ADMIN, run_slowlog_reset, "", .summary = "Forget the entries."},
    HELP_FOR("slowlog"),
    {0},
};

static const struct command memory[] = {
    {"memory|usage", -3, CMD_READ | CMD_FAST, run_memory_usage, "key [SAMPLES count]",
     .summary = "Give the bytes that a key and its value take.", .keys = {2, 2, 1, 0}},
    HELP_FOR("memory"),
    {0},
};

static const struct command commands[] = {
    {"time", 1, CMD_FAST, run_time, "", .summary = "Give the Unix time: seconds and microseconds."},
    {"monitor", 1, CMD_ADMIN | CMD_NO_MULTI, run_monitor, "",
     .summary = "Stream the commands that other clients run."},
    {"slowlog", -2, .summary = "Inspect the commands that were slow.", .subcommands = slowlog},
    {"memory", -2, .summary = "Inspect the use of memory.", .subcommands = memory},
    {"shutdown", -1, CMD_ADMIN | CMD_NO_MULTI, run_shutdown, "[NOSAVE|SAVE] [NOW] [FORCE]",
     .summary = "Stop the server. NOW does not wait for replicas; FORCE stops even if the log is "
                "failing."},
    {0},
};

const struct family admin_family = {"server", commands};
