/* Taking members from either end of a sorted set, at once or when there are some. */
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
     .keys.count_at = 2},
    {0},
};

const struct command_group zset_pop_group = {"sorted-set", commands};
