/* What is known about a key besides its value. Asking is no use of the key. */
#include "server/commands/docs.h"
#include "server/exec/executor.h"

/* NULL once it has replied with nil. */
static const struct tree_value *find(struct call *c)
{
    const struct tree_value *value = call_peek(c, c->argv[2]);
    if (!value)
        reply_null(c->reply);
    return value;
}

static void run_encoding(struct call *c)
{
    const struct tree_value *value = find(c);
    if (value)
        reply_text(c->reply, value_encoding(*value));
}

#define SWITCHING_TAKES_TIME                                                                       \
    "Please note that when switching between policies at runtime LRU and LFU data will take some " \
    "time to adjust."

static void run_idletime(struct call *c)
{
    const enum usage_kind tracked = c->executor->store->dataset->tracking.kind;
    const struct tree_value *value = find(c);
    if (!value)
        return;
    if (tracked == USAGE_RECENCY)
        reply_integer(c->reply,
                      usage_idle_microseconds(value_usage(*value), c->env->clock.now) / SECOND);
    else if (tracked == USAGE_FREQUENCY)
        call_error(c, "ERR An LFU maxmemory policy is selected, idle time not "
                      "tracked. " SWITCHING_TAKES_TIME);
    else
        call_error(
            c, "ERR idle time is tracked only under maxmemory-policy allkeys-lru or volatile-lru");
}

static void run_freq(struct call *c)
{
    const struct tracking *tracking = &c->executor->store->dataset->tracking;
    const struct tree_value *value = find(c);
    if (!value)
        return;
    if (tracking->kind == USAGE_FREQUENCY)
        reply_count(c->reply, usage_frequency(tracking, value_usage(*value), c->env->clock.now));
    else
        call_error(c, "ERR An LFU maxmemory policy is not selected, access frequency not "
                      "tracked. " SWITCHING_TAKES_TIME);
}

static const struct command object[] = {
    {.name = "object|encoding",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_encoding,
     .usage = "key",
     .summary = "Give Redis's name for the form that a value has.",
     .since = "0.2.0",
     .keys = {.first = 2, .last = 2, .step = 1},
     .access = ACCESS_PEEK,
     .not_in = CAT_FAST},
    {.name = "object|idletime",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_idletime,
     .usage = "key",
     .summary = "Give the seconds since a key was used, under an LRU policy.",
     .since = "0.2.0",
     .keys = {.first = 2, .last = 2, .step = 1},
     .access = ACCESS_PEEK,
     .not_in = CAT_FAST},
    {.name = "object|freq",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_freq,
     .usage = "key",
     .summary = "Give a key's logarithmic count of uses, under an LFU policy.",
     .since = "0.2.0",
     .keys = {.first = 2, .last = 2, .step = 1},
     .access = ACCESS_PEEK,
     .not_in = CAT_FAST},
    HELP_FOR("object"),
    {0},
};

static const struct command commands[] = {
    {.name = "object",
     .arity = -2,
     .summary = "Inspect a value.",
     .since = "0.2.0",
     .subcommands = object},
    {0},
};

const struct command_group object_group = {"generic", commands};
