/* Taking members from a sorted set, at once or when there are some. */
#include <math.h>

#include "server/commands/pops.h"
#include "server/commands/zsets.h"

static const char *pop_event(const struct block_terms *how)
{
    return how->direction == TREE_FORWARD ? "zpopmin" : "zpopmax";
}

/* The members go only if the reply could be given. */
static void pop(struct call *c, const struct zset *z, struct slice key,
                const struct block_terms *how, enum member_form form)
{
    const struct span span = span_page((struct span){0, z->size}, 0, how->count, how->direction);
    if (call_reply_members(c, z, span, how->direction, form) && !c->reply->out.failed)
        call_remove_members(c, z, key, span, pop_event(how));
}

static void run_zpop(struct call *c)
{
    struct block_terms how = {.count = 1, .direction = (enum tree_direction)c->command->variant};
    struct zset z;
    if (c->argc > 3)
        call_syntax_error(c);
    else if ((c->argc == 2 || call_count(c, c->argv[2], &how.count)) &&
             call_find_zset(c, c->argv[1], &z))
        pop(c, &z, c->argv[1], &how, c->argc == 2 ? MEMBER_FLAT : member_form_for(c, true));
}

/* ---- From the first of several keys that has members ---- */

/* ZMPOP's reply is [key, [[member, score]...]], and BZPOPMIN's is [key, member, score]. */
static bool attempt_pop(struct call *c, struct block_terms *terms, bool up)
{
    struct zset z;
    struct zset_cursor at;
    if (up) {
        reply_null_array(c->reply);
        return true;
    }
    if (!zset_find(c->ks, terms->key, &z) || z.size == 0)
        return false;
    const bool many = pops_many(c);
    reply_array(c->reply, many ? 2 : 3);
    reply_bulk(c->reply, terms->key);
    const size_t end = terms->direction == TREE_FORWARD ? 0 : z.size - 1;
    if (many)
        pop(c, &z, terms->key, terms, MEMBER_PAIRED);
    else if (zset_select(&z, end, &at) && call_reply_member(c, &at, MEMBER_FLAT))
        call_remove_members(c, &z, terms->key, (struct span){end, end + 1}, pop_event(terms));
    return true;
}

static void run_bzpop(struct call *c)
{
    call_pop_one(c, &(struct block_terms){attempt_pop, .type = TYPE_ZSET});
}

static void run_zmpop(struct call *c)
{
    static const struct end_names ends = {"min", "max"};
    call_pop_many(c, &(struct block_terms){attempt_pop, .type = TYPE_ZSET}, &ends);
}

/* ---- By score ---- */

/* "[COUNT count]", from argument `first` to the last. *count stays 0 if it is not given. */
static bool parse_count_option(struct call *c, size_t first, size_t *count)
{
    if (c->argc == first)
        return true;
    if (c->argc != first + 2 || !slice_is(c->argv[first], "count"))
        return call_unknown_option(c, c->argv[first]);
    return call_at_least(c, c->argv[first + 1], 1, "count should be greater than 0", count);
}

/* The reply is that of ZPOPMIN, with a count or with none. */
static void pop_lowest(struct call *c, const struct zset *z, struct slice key, struct span among,
                       size_t count)
{
    const struct span span = span_page(among, 0, max_size(count, 1), TREE_FORWARD);
    const enum member_form form = count == 0 ? MEMBER_FLAT : member_form_for(c, true);
    if (call_reply_members(c, z, span, TREE_FORWARD, form) && !c->reply->out.failed)
        call_remove_members(c, z, key, span, "zpopmin");
}

static void run_zpopbyscore(struct call *c)
{
    struct zset_range range = zset_range_of_all(ZSET_BY_SCORE, TREE_FORWARD);
    struct zset z;
    size_t count = 0;
    if (parse_count_option(c, 4, &count) && call_parse_zset_bounds(c, c->argv + 2, &range) &&
        call_find_zset(c, c->argv[1], &z))
        pop_lowest(c, &z, c->argv[1], zset_range_span(&z, &range), count);
}

/* In microseconds. It is a second at most, for the wall clock may be set meanwhile. */
static int64_t time_to_wait_for(double score, const struct clock *clock)
{
    const double left = ceil(score) * MILLISECOND - (double)clock_wall(clock);
    return (int64_t)fmin(fmax(left, 1), SECOND);
}

static bool pop_if_due(struct call *c, const struct zset *z, struct block_terms *terms)
{
    const struct span due = {0, zset_rank_of_score(z, (double)c->env->clock.unix_ms, true)};
    struct zset_cursor first;
    if (span_size(due) > 0)
        pop_lowest(c, z, terms->key, due, terms->count);
    else if (zset_select(z, 0, &first))
        terms->again_in = time_to_wait_for(first.score, &c->env->clock);
    return span_size(due) > 0;
}

static bool attempt_due(struct call *c, struct block_terms *terms, bool up)
{
    struct zset z;
    if (up)
        reply_null_array(c->reply);
    return up || (zset_find(c->ks, terms->key, &z) && pop_if_due(c, &z, terms));
}

static void run_bzpopdue(struct call *c)
{
    struct block_terms terms = {attempt_due, .key = c->argv[1], .waits_for_due = true};
    struct zset z;
    if (parse_count_option(c, 3, &terms.count) &&
        call_parse_timeout(c, c->argv[2], &terms.milliseconds) &&
        call_find_zset(c, terms.key, &z) &&
        (blocking_has_others_due(c, terms.key) || !pop_if_due(c, &z, &terms)))
        block_client(c, &terms, &c->argv[1], 1);
}

static const struct command commands[] = {
    {.name = "zpopmin",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_zpop,
     .usage = "key [count]",
     .summary = "Take the members with the lowest scores.",
     .keys = ONE_KEY,
     .variant = TREE_FORWARD},
    {.name = "zpopmax",
     .arity = -2,
     .flags = FAST_WRITE,
     .run = run_zpop,
     .usage = "key [count]",
     .summary = "Take the members with the highest scores.",
     .keys = ONE_KEY,
     .variant = TREE_BACKWARD},
    {.name = "zmpop",
     .arity = -4,
     .flags = FAST_WRITE,
     .run = run_zmpop,
     .usage = "numkeys key... (MIN|MAX) [COUNT count]",
     .summary = "Take members from the first of these sets that has any.",
     .keys.count_at = 1,
     .not_in = CAT_FAST},
    {.name = "bzpopmin",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_bzpop,
     .usage = "key... timeout",
     .summary = "Take the member with the lowest score, waiting for one if need be.",
     .keys = {.first = 1, .last = -2, .step = 1},
     .variant = TREE_FORWARD},
    {.name = "bzpopmax",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS | CMD_NO_SCRIPT,
     .run = run_bzpop,
     .usage = "key... timeout",
     .summary = "Take the member with the highest score, waiting for one if need be.",
     .keys = {.first = 1, .last = -2, .step = 1},
     .variant = TREE_BACKWARD},
    {.name = "bzmpop",
     .arity = -5,
     .flags = FAST_WRITE | CMD_BLOCKS,
     .run = run_zmpop,
     .usage = "timeout numkeys key... (MIN|MAX) [COUNT count]",
     .summary = "ZMPOP, waiting for a member if need be.",
     .keys.count_at = 2,
     .not_in = CAT_FAST},
    {.name = "zpopbyscore",
     .arity = -4,
     .flags = FAST_WRITE,
     .run = run_zpopbyscore,
     .usage = "key min max [COUNT count]",
     .summary = "ZPOPMIN, among the members in a range of scores.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {.name = "bzpopdue",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS,
     .run = run_bzpopdue,
     .usage = "key timeout [COUNT count]",
     .summary = "Take a member whose score, as Unix milliseconds, has come; or wait for one.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {0},
};

const struct command_group zset_pop_group = {"sorted-set", commands};
