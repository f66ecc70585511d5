/* Ranges of a sorted set. Whatever its bounds are, a range becomes a span of ranks. */
#include <math.h>
#include <stdlib.h>

#include "server/commands/zsets.h"

/* A command's variant is these bits. An older command's name settles its order and direction. */
enum { BY_RANK = 0, BY_SCORE = 1, BY_LEX = 2, ORDER = 3, REVERSE = 4, SETTLED = 8, STORES = 16 };

struct bound {
    int64_t rank;
    double score;
    struct slice member;
    int end; /* of members: -1 for "-", 1 for "+" */
    bool excluded;
};

struct range {
    int order;
    enum tree_direction direction;
    struct bound min, max;
    int64_t offset, count;
    bool with_scores;
};

/* ---- Bounds ---- */

/* More lenient than a score, as in Redis: it may be empty, start with space, or overflow. */
static bool parse_score_bound(struct slice arg, struct bound *b)
{
    char text[LONG_DOUBLE_TEXT_MAX], *end;
    b->excluded = slice_starts_with(arg, SLICE("("));
    arg = slice_skip(arg, b->excluded);
    if (number_parse_double(arg, &b->score))
        return true;
    if (arg.len >= sizeof text)
        return false;
    ((char *)memcpy(text, arg.ptr, arg.len))[arg.len] = '\0';
    b->score = strtod(text, &end);
    return *end == '\0' && !isnan(b->score);
}

static bool parse_member_bound(struct slice arg, struct bound *b)
{
    b->end = slice_equal(arg, SLICE("+")) - slice_equal(arg, SLICE("-"));
    b->excluded = slice_starts_with(arg, SLICE("("));
    b->member = slice_skip(arg, 1);
    return b->end || b->excluded || slice_starts_with(arg, SLICE("["));
}

static bool parse_bounds(struct call *c, const struct slice *args, struct range *r)
{
    const bool swapped = r->direction == TREE_BACKWARD && r->order != BY_RANK;
    const struct slice min = args[swapped], max = args[!swapped];
    if (r->order == BY_RANK)
        return call_integer(c, min, &r->min.rank) && call_integer(c, max, &r->max.rank);
    if (r->order == BY_SCORE)
        return (parse_score_bound(min, &r->min) && parse_score_bound(max, &r->max)) ||
               call_error(c, "ERR min or max is not a float");
    return (parse_member_bound(min, &r->min) && parse_member_bound(max, &r->max)) ||
           call_error(c, "ERR min or max not valid string range item");
}

/* How many members lie before the place where a bound cuts. */
static size_t cut(const struct zset *z, int order, const struct bound *b, bool upper)
{
    if (order == BY_SCORE)
        return zset_rank_of_score(z, b->score, upper != b->excluded);
    if (order == BY_LEX && !b->end)
        return zset_rank_of_member(z, b->member, upper != b->excluded);
    if (order == BY_LEX)
        return b->end < 0 ? 0 : z->size;
    return cut_at_index(z->size, b->rank, upper);
}

static struct span span_of(const struct zset *z, const struct range *r)
{
    const struct span cuts = {cut(z, r->order, &r->min, false), cut(z, r->order, &r->max, true)};
    if (r->order == BY_RANK)
        return span_page((struct span){0, z->size}, cuts.from, span_size(cuts), r->direction);
    /* As sizes, a negative offset is past any end, and a negative count is all there is. */
    return span_page(cuts, (size_t)r->offset, (size_t)r->count, r->direction);
}

/* ---- The commands ---- */

static struct range range_for(const struct call *c)
{
    const int variant = c->command->variant;
    return (struct range){variant & ORDER, variant & REVERSE ? TREE_BACKWARD : TREE_FORWARD,
                          .count = -1};
}

static bool parse_options(struct call *c, size_t first, struct range *r)
{
    const int variant = c->command->variant;
    for (size_t i = first; i < c->argc; i++) {
        const struct slice arg = c->argv[i];
        const bool may_order = !(variant & SETTLED) && r->order == BY_RANK;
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
            r->order = slice_is(arg, "bylex") ? BY_LEX : BY_SCORE;
        } else {
            return call_syntax_error(c);
        }
    }
    if (r->count != -1 && r->order == BY_RANK)
        return call_error(c, "ERR syntax error, LIMIT is only supported in combination with either "
                             "BYSCORE or BYLEX");
    if (r->with_scores && r->order == BY_LEX)
        return call_error(c,
                          "ERR syntax error, WITHSCORES not supported in combination with BYLEX");
    return true;
}

static void run_zrange(struct call *c)
{
    const bool stores = c->command->variant & STORES;
    const struct slice *source = c->argv + 1 + stores;
    struct range r = range_for(c);
    struct zset z;
    if (!parse_options(c, 4 + stores, &r) || !parse_bounds(c, source + 1, &r) ||
        !call_find_zset(c, *source, &z))
        return;
    const struct span span = span_of(&z, &r);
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
    struct range r = range_for(c);
    struct zset z;
    if (!parse_bounds(c, c->argv + 2, &r) || !call_find_zset(c, c->argv[1], &z))
        return;
    const struct span span = span_of(&z, &r);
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
     .keys = ONE_KEY},
    {.name = "zrangestore",
     .arity = -5,
     .flags = CMD_ADDS,
     .run = run_zrange,
     .usage = "destination source min max [BYSCORE|BYLEX] [REV] [LIMIT offset count]",
     .summary = "Store a range as a sorted set.",
     .keys = TWO_KEYS,
     .variant = STORES},
    {.name = "zrevrange",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key start stop [WITHSCORES]",
     .summary = "ZRANGE with REV.",
     .keys = ONE_KEY,
     .variant = SETTLED | REVERSE},
    {.name = "zrangebyscore",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key min max [WITHSCORES] [LIMIT offset count]",
     .summary = "ZRANGE with BYSCORE.",
     .keys = ONE_KEY,
     .variant = SETTLED | BY_SCORE},
    {.name = "zrevrangebyscore",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key max min [WITHSCORES] [LIMIT offset count]",
     .summary = "ZRANGE with BYSCORE and REV.",
     .keys = ONE_KEY,
     .variant = SETTLED | BY_SCORE | REVERSE},
    {.name = "zrangebylex",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key min max [LIMIT offset count]",
     .summary = "ZRANGE with BYLEX.",
     .keys = ONE_KEY,
     .variant = SETTLED | BY_LEX},
    {.name = "zrevrangebylex",
     .arity = -4,
     .flags = FAST_READ,
     .run = run_zrange,
     .usage = "key max min [LIMIT offset count]",
     .summary = "ZRANGE with BYLEX and REV.",
     .keys = ONE_KEY,
     .variant = SETTLED | BY_LEX | REVERSE},
    {.name = "zcount",
     .arity = 4,
     .flags = FAST_READ,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Count the members in a range of scores.",
     .keys = ONE_KEY,
     .variant = BY_SCORE},
    {.name = "zlexcount",
     .arity = 4,
     .flags = FAST_READ,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Count the members in a range of members.",
     .keys = ONE_KEY,
     .variant = BY_LEX},
    {.name = "zremrangebyrank",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_zcount,
     .usage = "key start stop",
     .summary = "Remove a range of ranks.",
     .keys = ONE_KEY,
     .variant = BY_RANK},
    {.name = "zremrangebyscore",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Remove a range of scores.",
     .keys = ONE_KEY,
     .variant = BY_SCORE},
    {.name = "zremrangebylex",
     .arity = 4,
     .flags = CMD_WRITE,
     .run = run_zcount,
     .usage = "key min max",
     .summary = "Remove a range of members.",
     .keys = ONE_KEY,
     .variant = BY_LEX},
    {0},
};

const struct command_group zset_range_group = {"sorted-set", commands};
