/* Union, intersection and difference of sets. */
#include "server/commands/combine.h"

static void run_combine(struct call *c)
{
    const size_t first = c->command->flags & CMD_WRITE ? 2 : 1;
    struct combination k = {(enum operation)c->command->variant, TYPE_SET,
                            .count = c->argc - first};
    if (combination_begin(c, &k, c->argv + first))
        combination_run(c, &k);
    combination_end(c, &k);
}

static bool parse_sintercard(struct call *c, struct combination *k)
{
    if (!call_at_least(c, c->argv[1], 1, "numkeys should be greater than 0", &k->count))
        return false;
    if (k->count > c->argc - 2)
        return call_error(c, "ERR Number of keys can't be greater than number of args");
    for (size_t i = 2 + k->count; i < c->argc; i += 2) {
        if (i + 1 == c->argc || !slice_is(c->argv[i], "limit"))
            return call_syntax_error(c);
        if (!combination_parse_limit(c, k, c->argv[i + 1]))
            return false;
    }
    return true;
}

static void run_sintercard(struct call *c)
{
    struct combination k = {CARDINALITY, .type = TYPE_SET};
    if (parse_sintercard(c, &k) && combination_begin(c, &k, c->argv + 2))
        combination_run(c, &k);
    combination_end(c, &k);
}

static const struct command commands[] = {
    {.name = "sunion",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "key...",
     .summary = "List the members that any of these sets has, in order.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = UNION},
    {.name = "sinter",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "key...",
     .summary = "List the members that all of these sets have, in order.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = INTERSECTION},
    {.name = "sdiff",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "key...",
     .summary = "List the members that only the first set has, in order.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = DIFFERENCE},
    {.name = "sintercard",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_sintercard,
     .usage = "numkeys key... [LIMIT count]",
     .summary = "Count the members that all of these sets have.",
     .since = "0.2.0",
     .keys.count_at = 1},
    {.name = "sunionstore",
     .arity = -3,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_combine,
     .usage = "destination key...",
     .summary = "Store what SUNION would list.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = UNION,
     .access = ACCESS_STORE},
    {.name = "sinterstore",
     .arity = -3,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_combine,
     .usage = "destination key...",
     .summary = "Store what SINTER would list.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = INTERSECTION,
     .access = ACCESS_STORE},
    {.name = "sdiffstore",
     .arity = -3,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_combine,
     .usage = "destination key...",
     .summary = "Store what SDIFF would list.",
     .since = "0.2.0",
     .keys = ALL_KEYS,
     .variant = DIFFERENCE,
     .access = ACCESS_STORE},
    {0},
};

const struct command_group set_combine_group = {"set", commands};
