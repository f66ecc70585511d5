/* Listing, counting, storing and removing a range of a sorted set. */
#include "server/commands/zsets.h"

/* A variant is a zset_order and these bits. An older command's name settles order and direction. */
enum { ORDER = 3, REVERSE = 4, SETTLED = 8, STORES = 16 };

static struct zset_range range_for(const struct call *c)
{
    const int variant = c->command->variant;
    return zset_range_of_all((enum zset_order)(variant & ORDER),
                             variant & REVERSE ? TREE_BACKWARD : TREE_FORWARD);
}

static bool parse_options(struct call *c, size_t first, struct zset_range *r)
{
    const int variant = c->command->variant;
    for (size_t i = first; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const bool may_order = !(variant & SETTLED) && r->order == ZSET_BY_RANK;
        if (!(variant & STORES) && slice_is(arg, "withscores")) {
            r->with_scores = true;
        } else if (slice_is(arg, "limit") && i + 2 < c->argc) {
            if (!call_integer(c, c->argv[i + 1], &r->offset) ||
                !call_integer(c, c->argv[i + 2], &r->count))
                return false;
            i += 2;
        } else if (!(variant & SETTLED) && r->direction == TREE_FORWARD && slice_is(arg, "rev")) {
            r->direction = TREE_BACKWARD;
        } else if (may_order && (slice_is(arg, "byscore") || slice_is(arg, "bylex"))) {
            r->order = slice_is(arg, "bylex") ? ZSET_BY_LEX : ZSET_BY_SCORE;
        } else {
            return call_syntax_error(c);
        }
    }
    if (r->count != -1 && r->order == ZSET_BY_RANK)
        return call_error(c, "ERR syntax error, LIMIT is only supported in combination with either "
                             "BYSCORE or BYLEX");
    if (r->with_scores && r->order == ZSET_BY_LEX)
        return call_error(c,
                          "ERR syntax error, WITHSCORES not supported in combination with BYLEX");
    return true;
}

static void run_zrange(struct call *c)
{
    const bool stores = c->command->variant & STORES;
    const struct slice *source = c->argv + 1 + stores;
    struct zset_range r = range_for(c);
    struct zset z;
    if (!parse_options(c, 4 + stores, &r) || !call_parse_zset_bounds(c, source + 1, &r) ||
        !call_find_zset(c, *source, &z))
        return;
    const struct span span = zset_range_span(&z, &r);
    if (!stores) {
        call_reply_members(c, &z, span, r.direction, member_form_for(c, r.with_scores));
        return;
    }
    struct zset_edit edit;
    zset_edit_afresh(&edit, c->ks, c->argv[1], NO_DEADLINE);
    zset_edit_put_span(&edit, &z, span);
    call_store_zset(c, &edit);
}

/* Counts a range, and removes it too if the command writes. */
static void run_zcount(struct call *c)
{
    struct zset_range r = range_for(c);
    struct zset z;
    if (!call_parse_zset_bounds(c, c->argv + 2, &r) || !call_find_zset(c, c->argv[1], &z))
        return;
    const struct span span = zset_range_span(&z, &r);
    if (c->command->flags & CMD_WRITE)
        call_remove_members(c, &z, c->argv[1], span, c->command->name);
    reply_count(c->reply, span_size(span));
}

static const struct command commands[] = {
    {.name = "zrange",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key start stop [BYSCORE|BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
     .summary = "List the members in a range of ranks, scores or members.",
     .keys = ONE_KEY,
     .not_in = CAT_FAST},
    {.name = "zrangestore",
     .arity = -5,
     .flags = CMD_ADDS | CMD_FETCHES,
     .run = run_zrange,
     .usage = "destination source min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Store a range as a sorted set.",
     .keys = TWO_KEYS,
     .variant = STORES,
     .access = ACCESS_STORE},
    {.name = "zrevrange",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key start stop [WITHSCORES]",
     .summary = "ZRANGE with REV.",
     .keys = ONE_KEY,
     .variant = SETTLED | REVERSE,
     .not_in = CAT_FAST},
    {.name = "zrangebyscore",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "ZRANGE with BYSCORE.",
     .keys = ONE_KEY,
     .variant = SETTLED | ZSET_BY_SCORE,
     .not_in = CAT_FAST},
    {.name = "zrevrangebyscore",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "ZRANGE with BYSCORE and REV.",
     .keys = ONE_KEY,
     .variant = SETTLED | ZSET_BY_SCORE | REVERSE,
     .not_in = CAT_FAST},
    {.name = "zrangebylex",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key min max [LIMIT offset count]",
     .summary = "ZRANGE with BYLEX.",
     .keys = ONE_KEY,
     .variant = SETTLED | ZSET_BY_LEX,
     .not_in = CAT_FAST},
    {.name = "zrevrangebylex",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key max min [LIMIT offset count]",
     .summary = "ZRANGE with BYLEX and REV.",
     .keys = ONE_KEY,
     .variant = SETTLED | ZSET_BY_LEX | REVERSE,
     .not_in = CAT_FAST},
    {.name = "zcount",
     .arity = 4,
     .flags = FAST_READ,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Count the members in a range of scores.",
     .keys = ONE_KEY,
     .variant = ZSET_BY_SCORE},
    {.name = "zlexcount",
     .arity = 4,
     .flags = FAST_READ,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Count the members in a range of members.",
     .keys = ONE_KEY,
     .variant = ZSET_BY_LEX},
    {.name = "zremrangebyrank",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_zcount,
     .usage = "key start stop",
     .summary = "Remove a range of ranks.",
     .keys = ONE_KEY,
     .variant = ZSET_BY_RANK,
     .access = ACCESS_OVERWRITE},
    {.name = "zremrangebyscore",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Remove a range of scores.",
     .keys = ONE_KEY,
     .variant = ZSET_BY_SCORE,
     .access = ACCESS_OVERWRITE},
    {.name = "zremrangebylex",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Remove a range of members.",
     .keys = ONE_KEY,
     .variant = ZSET_BY_LEX,
     .access = ACCESS_OVERWRITE},
    {0},
};

const struct command_group zset_range_group = {"sorted-set", commands};
