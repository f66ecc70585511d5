/* Sorted sets, member by member. */
#include <math.h>

#include "server/commands/sampling.h"
#include "server/commands/zsets.h"

/* ---- Adding ---- */

enum option { NX = 1, XX = 2, GT = 4, LT = 8, CH = 16, INCR = 32 };

static unsigned option_named(struct slice arg)
{
    static const char *const names[] = {"nx", "xx", "gt", "lt", "ch", "incr"};
    for (size_t i = 0; arg.len > 0 && arg.ptr[0] > '9' && i < COUNT_OF(names); i++)
        if (slice_is(arg, names[i]))
            return 1U << i;
    return 0;
}

/* Checks all the arguments, so that none is added if one is bad. *first is that of the pairs. */
static bool parse_zadd(struct call *c, unsigned *options, size_t *first, double *first_score)
{
    for (unsigned option; *first < c->argc && (option = option_named(c->argv[*first])); ++*first)
        *options |= option;
    const size_t left = c->argc - *first;
    if (left == 0 || left % 2 != 0)
        return call_syntax_error(c);
    if (*options & NX && *options & XX)
        return call_error(c, "ERR XX and NX options at the same time are not compatible");
    if (!!(*options & NX) + !!(*options & GT) + !!(*options & LT) > 1)
        return call_error(c, "ERR GT, LT, and/or NX options at the same time are not compatible");
    if (*options & INCR && left > 2)
        return call_error(c, "ERR INCR option supports a single increment-element pair");
    for (size_t i = c->argc; i > *first; i -= 2) {
        if (!number_parse_double(c->argv[i - 2], first_score))
            return call_error(c, "ERR value is not a valid float");
        if (!call_may_store(c, c->argv[i - 1], "member"))
            return false;
    }
    return true;
}

enum outcome { SKIPPED, UNCHANGED, UPDATED, ADDED, NOT_A_NUMBER };

static enum outcome add(struct zset_edit *edit, unsigned options, struct slice member,
                        double *score)
{
    double old;
    const bool exists = zset_edit_score(edit, member, &old);
    if (options & (exists ? NX : XX))
        return SKIPPED;
    if (exists && options & INCR && isnan(*score += old))
        return NOT_A_NUMBER;
    if (exists && ((options & LT && *score >= old) || (options & GT && *score <= old)))
        return SKIPPED;
    if (exists && *score == old)
        return UNCHANGED;
    zset_edit_put(edit, member, *score);
    return exists ? UPDATED : ADDED;
}

static void run_zadd(struct call *c)
{
    unsigned options = (unsigned)c->command->variant;
    size_t first = 2, counted = 0;
    double score = 0;
    struct zset z;
    if (!parse_zadd(c, &options, &first, &score) || !call_find_zset(c, c->argv[1], &z))
        return;

    struct zset_edit edit;
    enum outcome outcome = SKIPPED;
    bool has_changed = false;
    zset_edit_begin(&edit, c->argv[1], &z);
    for (size_t i = first; i < c->argc && !edit.failed; i += 2) {
        if (i > first)
            number_parse_double(c->argv[i], &score);
        outcome = add(&edit, options, c->argv[i + 1], &score);
        counted += outcome == ADDED || (outcome == UPDATED && options & CH);
        has_changed |= outcome == ADDED || outcome == UPDATED;
    }
    if (!zset_edit_commit(&edit)) {
        call_no_memory(c);
        return;
    }
    if (has_changed)
        call_notify(c, NOTIFY_ZSET, options & INCR ? "zincr" : "zadd", c->argv[1]);
    if (outcome == NOT_A_NUMBER)
        call_error(c, "ERR resulting score is not a number (NaN)");
    else if (!(options & INCR))
        reply_count(c->reply, counted);
    else if (outcome == SKIPPED)
        reply_null(c->reply);
    else
        reply_double(c->reply, score);
}

static void run_zrem(struct call *c)
{
    struct zset z;
    if (!call_find_zset(c, c->argv[1], &z))
        return;
    const size_t removed = zset_remove(&z, c->argv[1], c->argv + 2, c->argc - 2);
    if (removed > 0)
        call_notify_removal(c, NOTIFY_ZSET, "zrem", c->argv[1]);
    reply_count(c->reply, removed);
}

/* ---- Asking ---- */

static void run_zcard(struct call *c)
{
    struct zset z;
    if (call_find_zset(c, c->argv[1], &z))
        reply_count(c->reply, z.size);
}

enum { MANY = 1 };

static void run_zscore(struct call *c)
{
    struct zset z;
    double score;
    if (!call_find_zset(c, c->argv[1], &z))
        return;
    if (c->command->variant == MANY)
        reply_array(c->reply, c->argc - 2);
    for (size_t i = 2; i < c->argc; i++) {
        if (zset_score(&z, c->argv[i], &score))
            reply_double(c->reply, score);
        else
            reply_null(c->reply);
    }
}

static bool parse_rank_options(struct call *c, bool *with_score, bool *ties)
{
    if (c->argc > 5)
        return call_arity_error(c);
    for (size_t i = 3; i < c->argc; i++) {
        if (slice_is(c->argv[i], "withscore") && !*with_score)
            *with_score = true;
        else if (slice_is(c->argv[i], "ties") && !*ties)
            *ties = true;
        else
            return call_syntax_error(c);
    }
    return true;
}

static void run_zrank(struct call *c)
{
    const bool from_top = c->command->variant == TREE_BACKWARD;
    bool with_score = false, ties = false;
    struct zset z;
    double score;
    if (!parse_rank_options(c, &with_score, &ties) || !call_find_zset(c, c->argv[1], &z))
        return;
    if (!zset_score(&z, c->argv[2], &score)) {
        if (with_score)
            reply_null_array(c->reply);
        else
            reply_null(c->reply);
        return;
    }
    const size_t cut =
        ties ? zset_rank_of_score(&z, score, from_top) : zset_rank(&z, score, c->argv[2], from_top);
    if (with_score)
        reply_array(c->reply, 2);
    reply_count(c->reply, from_top ? z.size - cut : cut);
    if (with_score)
        reply_double(c->reply, score);
}

/* ---- At random ---- */

static bool reply_at(struct call *c, const void *zset, size_t rank, enum member_form form)
{
    struct zset_cursor at;
    return zset_select(zset, rank, &at) && call_reply_member(c, &at, form);
}

static void run_zrandmember(struct call *c)
{
    int64_t count = 0;
    struct zset z;
    if ((c->argc > 2 && !call_parse_sample(c, "withscores", &count)) ||
        !call_find_zset(c, c->argv[1], &z))
        return;
    const struct population all = {&z, z.size, reply_at, member_form_for(c, c->argc == 4)};
    if (c->argc == 2)
        call_reply_any(c, &all);
    else if (z.size == 0 || count >= (int64_t)z.size)
        call_reply_members(c, &z, (struct span){0, z.size}, TREE_BACKWARD, all.form);
    else
        call_reply_sample(c, &all, count);
}

static const struct command commands[] = {
    {.name = "zadd",
     .arity = -4,
     .flags = FAST_ADD,
     .run = run_zadd,
     .usage = "key [NX|XX] [GT|LT] [CH] [INCR] (score member)...",
     .summary = "Add members to a sorted set, or change their scores.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_NEW_SCORE,
     .access = ACCESS_OVERWRITE},
    {.name = "zincrby",
     .arity = 4,
     .flags = FAST_ADD,
     .run = run_zadd,
     .usage = "key amount member",
     .summary = "Add to a member's score.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_INCREMENT,
     .variant = INCR},
    {.name = "zrem",
     .arity = -3,
     .flags = FAST_WRITE,
     .run = run_zrem,
     .usage = "key member...",
     .summary = "Remove members from a sorted set.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_MEMBER,
     .access = ACCESS_OVERWRITE},
    {.name = "zcard",
     .arity = 2,
     .flags = FAST_READ,
     .run = run_zcard,
     .usage = "key",
     .summary = "Count a sorted set's members.",
     .keys = ONE_KEY,
     .access = ACCESS_PEEK},
    {.name = "zscore",
     .arity = 3,
     .flags = FAST_READ,
     .run = run_zscore,
     .usage = "key member",
     .summary = "Give a member's score.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_SCORE},
    {.name = "zmscore",
     .arity = -3,
     .flags = FAST_READ,
     .run = run_zscore,
     .usage = "key member...",
     .summary = "Give several members' scores.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_SCORE,
     .variant = MANY},
    {.name = "zrank",
     .arity = -3,
     .flags = FAST_READ,
     .run = run_zrank,
     .usage = "key member [WITHSCORE] [TIES]",
     .summary = "Give a member's rank, from 0. With TIES, equal scores share a rank.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_MEMBER,
     .variant = TREE_FORWARD},
    {.name = "zrevrank",
     .arity = -3,
     .flags = FAST_READ,
     .run = run_zrank,
     .usage = "key member [WITHSCORE] [TIES]",
     .summary = "ZRANK, from the highest score.",
     .keys = ONE_KEY,
     .prefetch = PREFETCH_MEMBER,
     .variant = TREE_BACKWARD},
    {.name = "zrandmember",
     .arity = -2,
     .flags = CMD_READ,
     .run = run_zrandmember,
     .usage = "key [count [WITHSCORES]]",
     .summary = "Give members at random; a negative count allows repeats.",
     .keys = ONE_KEY},
    {0},
};

const struct command_group zset_member_group = {"sorted-set", commands};
