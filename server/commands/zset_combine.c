/* Union, intersection and difference of sorted sets. */
#include "server/commands/combine.h"

static bool parse_aggregate(struct call *c, struct slice arg, enum aggregate *aggregate)
{
    if (slice_is(arg, "sum"))
        *aggregate = AGGREGATE_SUM;
    else if (slice_is(arg, "min"))
        *aggregate = AGGREGATE_MIN;
    else if (slice_is(arg, "max"))
        *aggregate = AGGREGATE_MAX;
    else
        return call_syntax_error(c);
    return true;
}

static bool parse_options(struct call *c, struct combination *k, size_t i)
{
    const bool weighs = k->operation == UNION || k->operation == INTERSECTION;
    const bool lists = k->operation != CARDINALITY && !(c->command->flags & CMD_WRITE);
    for (bool good = true; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const size_t left = c->argc - i - 1;
        if (weighs && left >= k->count && slice_is(arg, "weights")) {
            for (size_t s = 0; s < k->count; s++)
                if (!number_parse_double(c->argv[++i], &k->sources[s].weight))
                    return call_error(c, "ERR weight value is not a float");
        } else if (weighs && left > 0 && slice_is(arg, "aggregate")) {
            good = parse_aggregate(c, c->argv[++i], &k->aggregate);
        } else if (lists && slice_is(arg, "withscores")) {
            k->with_scores = true;
        } else if (k->operation == CARDINALITY && left > 0 && slice_is(arg, "limit")) {
            good = combination_parse_limit(c, k, c->argv[++i]);
        } else {
            good = call_syntax_error(c);
        }
        if (!good)
            return false;
    }
    return true;
}

static void run_combine(struct call *c)
{
    const size_t first = (size_t)c->command->keys.count_at + 1;
    int64_t count;
    if (!call_integer(c, c->argv[first - 1], &count))
        return;
    struct combination k = {(enum operation)c->command->variant, TYPE_ZSET, .count = (size_t)count};
    if (count < 1)
        call_error(c, "ERR at least 1 input key is needed for '%s' command", c->command->name);
    else if (k.count > c->argc - first)
        call_syntax_error(c);
    else if (combination_begin(c, &k, c->argv + first) && parse_options(c, &k, first + k.count))
        combination_run(c, &k);
    combination_end(c, &k);
}

#define WEIGHED "numkeys key... [WEIGHTS weight...] [AGGREGATE (SUM|MIN|MAX)]"

static const struct command commands[] = {
    {.name = "zunion",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = WEIGHED " [WITHSCORES]",
     .summary = "List the members that any of these sets has.",
     .keys.count_at = 1,
     .variant = UNION},
    {.name = "zinter",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = WEIGHED " [WITHSCORES]",
     .summary = "List the members that all of these sets have.",
     .keys.count_at = 1,
     .variant = INTERSECTION},
    {.name = "zdiff",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "numkeys key... [WITHSCORES]",
     .summary = "List the members that only the first set has.",
     .keys.count_at = 1,
     .variant = DIFFERENCE},
    {.name = "zintercard",
     .arity = -3,
     .flags = CMD_READ,
     .run = run_combine,
     .usage = "numkeys key... [LIMIT count]",
     .summary = "Count the members that all of these sets have.",
     .keys.count_at = 1,
     .variant = CARDINALITY},
    {.name = "zunionstore",
     .arity = -4,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_combine,
     .usage = "destination " WEIGHED,
     .summary = "Store what ZUNION would list.",
     .keys = {.first = 1, .last = 1, .step = 1, .count_at = 2},
     .variant = UNION,
     .access = ACCESS_STORE},
    {.name = "zinterstore",
     .arity = -4,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_combine,
     .usage = "destination " WEIGHED,
     .summary = "Store what ZINTER would list.",
     .keys = {.first = 1, .last = 1, .step = 1, .count_at = 2},
     .variant = INTERSECTION,
     .access = ACCESS_STORE},
    {.name = "zdiffstore",
     .arity = -4,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_combine,
     .usage = "destination numkeys key...",
     .summary = "Store what ZDIFF would list.",
     .keys = {.first = 1, .last = 1, .step = 1, .count_at = 2},
     .variant = DIFFERENCE,
     .access = ACCESS_STORE},
    {0},
};

const struct command_group zset_combine_group = {"sorted-set", commands};
