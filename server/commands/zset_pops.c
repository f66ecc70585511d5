/* Taking members from either end of a sorted set, at once or when there are some. */
#include <math.h>

#include "server/commands/zsets.h"
#include "server/exec/blocking.h"

/* The members go only if the reply could be given. */
static void pop(struct call *c, const struct zset *z, struct slice key,
                const struct block_terms *how, enum member_form form)
{
    const struct span span = span_page((struct span){0, z->size}, 0, how->count, how->direction);
    if (call_reply_members(c, z, span, how->direction, form) && !c->reply->out.failed)
        zset_remove_span(z, key, span);
}

static void run_zpop(struct call *c)
{
    struct block_terms how = {.count = 1, .direction = (enum tree_direction)c->command->variant};
    struct zset z;
    if (c->argc > 3)
        call_syntax_error(c);
    else if ((c->argc == 2 ||
              call_at_least(c, c->argv[2], 0, "value is out of range, must be positive",
                            &how.count)) &&
             call_find_zset(c, c->argv[1], &z))
        pop(c, &z, c->argv[1], &how, c->argc == 2 ? MEMBER_FLAT : member_form_for(c, true));
}

/* ---- From the first of several keys that has members ---- */

/* ZMPOP's reply is [key, [[member, score]...]], and BZPOPMIN's is [key, member, score]. */
static bool attempt_pop(struct call *c, const struct block_terms *terms, bool up)
{
    struct zset z;
    struct zset_cursor at;
    if (up) {
        reply_null_array(c->reply);
        return true;
    }
    if (!zset_find(c->ks, terms->key, &z) || z.size == 0)
        return false;
    const bool many = c->command->keys.count_at > 0;
    reply_array(c->reply, many ? 2 : 3);
    reply_bulk(c->reply, terms->key);
    const size_t end = terms->direction == TREE_FORWARD ? 0 : z.size - 1;
    if (many)
        pop(c, &z, terms->key, terms, MEMBER_PAIRED);
    else if (zset_select(&z, end, &at) && call_reply_member(c, &at, MEMBER_FLAT))
        zset_remove_span(&z, terms->key, (struct span){end, end + 1});
    return true;
}

static void pop_first(struct call *c, struct block_terms *terms, const struct slice *keys, size_t n)
{
    struct zset z;
    for (size_t i = 0; i < n; i++) {
        terms->key = keys[i];
        if (!call_find_zset(c, keys[i], &z) || attempt_pop(c, terms, false))
            return;
    }
    if (c->command->flags & CMD_BLOCKS)
        block_client(c, terms, keys, n);
    else
        attempt_pop(c, terms, true);
}

static bool parse_timeout(struct call *c, struct slice arg, int64_t *milliseconds)
{
    long double seconds;
    if (!number_parse_long_double(arg, &seconds))
        return call_error(c, "ERR timeout is not a float or out of range");
    if (seconds < 0)
        return call_error(c, "ERR timeout is negative");
    if (seconds * 1000 > (long double)(INT64_MAX - c->env->clock.unix_ms))
        return call_error(c, "ERR timeout is out of range");
    *milliseconds = (int64_t)ceill(seconds * 1000);
    return true;
}

static void run_bzpop(struct call *c)
{
    struct block_terms terms = {attempt_pop, .type = TYPE_ZSET,
                                .direction = (enum tree_direction)c->command->variant};
    if (parse_timeout(c, c->argv[c->argc - 1], &terms.milliseconds))
        pop_first(c, &terms, c->argv + 1, c->argc - 2);
}

/* "MIN|MAX [COUNT count]", which is all that is left. */
static bool parse_end_and_count(struct call *c, size_t i, struct block_terms *terms)
{
    if (i >= c->argc || !(slice_is(c->argv[i], "min") || slice_is(c->argv[i], "max")))
        return call_syntax_error(c);
    terms->direction = slice_is(c->argv[i++], "min") ? TREE_FORWARD : TREE_BACKWARD;
    if (i + 1 < c->argc && slice_is(c->argv[i], "count")) {
        if (!call_at_least(c, c->argv[i + 1], 1, "count should be greater than 0", &terms->count))
            return false;
        i += 2;
    }
    return i == c->argc || call_syntax_error(c);
}

static void run_zmpop(struct call *c)
{
    const size_t count_at = (size_t)c->command->keys.count_at;
    struct block_terms terms = {attempt_pop, .type = TYPE_ZSET, .count = 1};
    size_t n;
    if (call_at_least(c, c->argv[count_at], 1, "numkeys should be greater than 0", &n) &&
        parse_end_and_count(c, count_at + 1 + n, &terms) &&
        (count_at == 1 || parse_timeout(c, c->argv[1], &terms.milliseconds)))
        pop_first(c, &terms, c->argv + count_at + 1, n);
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
     .keys.count_at = 1},
    {.name = "bzpopmin",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS,
     .run = run_bzpop,
     .usage = "key... timeout",
     .summary = "Take the member with the lowest score, waiting for one if need be.",
     .keys = {.first = 1, .last = -2, .step = 1},
     .variant = TREE_FORWARD},
    {.name = "bzpopmax",
     .arity = -3,
     .flags = FAST_WRITE | CMD_BLOCKS,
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
     .keys.count_at = 2},
    {0},
};

const struct command_group zset_pop_group = {"sorted-set", commands};
