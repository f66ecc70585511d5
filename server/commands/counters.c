/* Strings that hold numbers. */
#include <math.h>

#include "server/commands/strings.h"

static bool store(struct call *c, struct slice text, const char *event)
{
    if (!keyspace_set(c->ks, c->argv[1], text, KEEP_DEADLINE))
        return call_no_memory(c);
    call_notify(c, NOTIFY_STRING, event, c->argv[1]);
    return true;
}

/* The command's variant is its sign. */
static void run_increment(struct call *c)
{
    int64_t amount = 1, n = 0;
    struct slice string;
    bool exists;
    char digits[NUMBER_TEXT_MAX];
    if (c->argc > 2 && !call_integer(c, c->argv[2], &amount))
        return;
    if (__builtin_mul_overflow(amount, c->command->variant, &amount)) {
        call_error(c, "ERR decrement would overflow");
        return;
    }
    if (!call_find_string(c, c->argv[1], &string, &exists) ||
        (exists && !call_integer(c, string, &n)))
        return;
    if (__builtin_add_overflow(n, amount, &n))
        call_error(c, "ERR increment or decrement would overflow");
    else if (store(c, number_format(digits, n), "incrby"))
        reply_integer(c->reply, n);
}

static void run_incrbyfloat(struct call *c)
{
    long double amount, n = 0;
    struct slice string;
    bool exists;
    char digits[LONG_DOUBLE_TEXT_MAX];
    if (!call_find_string(c, c->argv[1], &string, &exists))
        return;
    if ((exists && !number_parse_long_double(string, &n)) ||
        !number_parse_long_double(c->argv[2], &amount))
        call_error(c, "ERR value is not a valid float");
    else if (!isfinite(n + amount))
        call_error(c, "ERR increment would produce NaN or Infinity");
    else if (store(c, string = number_format_long_double(digits, n + amount), "incrbyfloat"))
        reply_bulk(c->reply, string);
}

static const struct command commands[] = {
    {.name = "incr",
     .arity = 2,
     .flags = FAST_ADD,
     .run = run_increment,
     .usage = "key",
     .summary = "Add 1 to an integer.",
     .keys = ONE_KEY,
     .variant = 1},
    {.name = "decr",
     .arity = 2,
     .flags = FAST_ADD,
     .run = run_increment,
     .usage = "key",
     .summary = "Take 1 from an integer.",
     .keys = ONE_KEY,
     .variant = -1},
    {.name = "incrby",
     .arity = 3,
     .flags = FAST_ADD,
     .run = run_increment,
     .usage = "key increment",
     .summary = "Add to an integer.",
     .keys = ONE_KEY,
     .variant = 1},
    {.name = "decrby",
     .arity = 3,
     .flags = FAST_ADD,
     .run = run_increment,
     .usage = "key decrement",
     .summary = "Take from an integer.",
     .keys = ONE_KEY,
     .variant = -1},
    {.name = "incrbyfloat",
     .arity = 3,
     .flags = FAST_ADD,
     .run = run_incrbyfloat,
     .usage = "key amount",
     .summary = "Add to a decimal number.",
     .keys = ONE_KEY},
    {0},
};

const struct command_group counter_group = {"string", commands};
