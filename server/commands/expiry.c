/* Setting and reading deadlines. A command's variant is the unit of its time. */
#include "server/commands/expiry.h"

#include "server/exec/notify.h"

bool call_deadline(struct call *c, struct slice arg, int unit, bool positive, int64_t *deadline)
{
    int64_t time;
    if (!call_integer(c, arg, &time))
        return false;
    if ((positive && time <= 0) ||
        __builtin_mul_overflow(time, unit & IN_SECONDS ? 1000 : 1, &time) ||
        __builtin_add_overflow(time, unit & SINCE_EPOCH ? 0 : c->env->clock.unix_ms, deadline))
        return call_error(c, "ERR invalid expire time in '%s' command", c->command->name);
    return true;
}

bool call_set_deadline(struct call *c, int64_t deadline)
{
    if (!keyspace_set_deadline(c->ks, c->argv[1], deadline))
        return call_no_memory(c);
    if (deadline == NO_DEADLINE)
        call_notify(c, NOTIFY_GENERIC, "persist", c->argv[1]);
    else if (c->env->settings.notify)
        call_notify(c, NOTIFY_GENERIC, keyspace_has_passed(c->ks, deadline) ? "del" : "expire",
                    c->argv[1]);
    return true;
}

enum condition { NX = 1, XX = 2, GT = 4, LT = 8 };

static bool parse_conditions(struct call *c, unsigned *conditions)
{
    for (size_t i = 3; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const unsigned condition = slice_is(arg, "nx") * NX | slice_is(arg, "xx") * XX |
                                   slice_is(arg, "gt") * GT | slice_is(arg, "lt") * LT;
        if (!condition)
            return call_error(c, "ERR Unsupported option %.*s", SHOWN(arg));
        *conditions |= condition;
    }
    if (*conditions & NX && *conditions != NX)
        return call_error(c, "ERR NX and XX, GT or LT options at the same time are not compatible");
    if (*conditions & GT && *conditions & LT)
        return call_error(c, "ERR GT and LT options at the same time are not compatible");
    return true;
}

/* A key without a deadline counts as having one later than any. */
static unsigned conditions_met(int64_t old, int64_t deadline)
{
    if (old == NO_DEADLINE)
        return NX | LT;
    return XX | (deadline > old) * GT | (deadline < old) * LT;
}

static void run_expire(struct call *c)
{
    unsigned conditions = 0;
    int64_t deadline;
    if (!parse_conditions(c, &conditions) ||
        !call_deadline(c, c->argv[2], c->command->variant, false, &deadline))
        return;
    const struct tree_value *value = keyspace_find(c->ks, c->argv[1]);
    if (!value || (conditions && conditions & ~conditions_met(value_deadline(*value), deadline)))
        reply_integer(c->reply, 0);
    else if (call_set_deadline(c, deadline > 0 ? deadline : 1))
        reply_integer(c->reply, 1);
}

static void run_ttl(struct call *c)
{
    const int unit = c->command->variant;
    const struct tree_value *value = call_peek(c, c->argv[1]);
    const int64_t deadline = value ? value_deadline(*value) : NO_DEADLINE;
    if (deadline == NO_DEADLINE) {
        reply_integer(c->reply, value ? -1 : -2);
        return;
    }
    const uint64_t time =
        (uint64_t)(unit & SINCE_EPOCH ? deadline : deadline - c->env->clock.unix_ms);
    reply_count(c->reply, unit & IN_SECONDS ? (time + 500) / 1000 : time);
}

static void run_persist(struct call *c)
{
    const struct tree_value *value = keyspace_find(c->ks, c->argv[1]);
    if (!value || value_deadline(*value) == NO_DEADLINE)
        reply_integer(c->reply, 0);
    else if (call_set_deadline(c, NO_DEADLINE))
        reply_integer(c->reply, 1);
}

static const struct command commands[] = {
    {.name = "expire",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_expire,
     .usage = "key seconds [NX|XX|GT|LT]",
     .summary = "Have a key expire in some seconds.",
     .keys = ONE_KEY,
     .variant = IN_SECONDS,
     .access = ACCESS_OVERWRITE},
    {.name = "pexpire",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_expire,
     .usage = "key milliseconds [NX|XX|GT|LT]",
     .summary = "Have a key expire in some milliseconds.",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE},
    {.name = "expireat",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_expire,
     .usage = "key unix-time-seconds [NX|XX|GT|LT]",
     .summary = "Have a key expire at a Unix time.",
     .keys = ONE_KEY,
     .variant = IN_SECONDS | SINCE_EPOCH,
     .access = ACCESS_OVERWRITE},
    {.name = "pexpireat",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_expire,
     .usage = "key unix-time-milliseconds [NX|XX|GT|LT]",
     .summary = "Have a key expire at a Unix time in milliseconds.",
     .keys = ONE_KEY,
     .variant = SINCE_EPOCH,
     .access = ACCESS_OVERWRITE},
    {.name = "ttl",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_ttl,
     .usage = "key",
     .summary = "Give the seconds that a key has left.",
     .keys = ONE_KEY,
     .variant = IN_SECONDS},
    {.name = "pttl",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_ttl,
     .usage = "key",
     .summary = "Give the milliseconds that a key has left.",
     .keys = ONE_KEY},
    {.name = "expiretime",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_ttl,
     .usage = "key",
     .summary = "Give a key's deadline as a Unix time.",
     .keys = ONE_KEY,
     .variant = IN_SECONDS | SINCE_EPOCH},
    {.name = "pexpiretime",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_ttl,
     .usage = "key",
     .summary = "Give a key's deadline as a Unix time in milliseconds.",
     .keys = ONE_KEY,
     .variant = SINCE_EPOCH},
    {.name = "persist",
     .arity = 2,
     .flags = FAST_WRITE,
     .run = run_persist,
     .usage = "key",
     .summary = "Take away a key's deadline.",
     .keys = ONE_KEY,
     .access = ACCESS_OVERWRITE},
    {0},
};

const struct command_group expiry_group = {"generic", commands};
