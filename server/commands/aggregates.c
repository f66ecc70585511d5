/* AGGREGATE and ZAGGREGATE: the exact sum of a span, and its other figures. */
#include "server/commands/spans.h"
#include "server/commands/zsets.h"
#include "server/keyspace/sums.h"

/* A sum's share of one turn. */
struct share {
    int64_t end;
    size_t entries; /* read so far */
};

/* By a reading of its own, for the time that keys expire by must stand still. */
static bool is_spent(void *context, size_t entries)
{
    struct share *share = context;
    share->entries += entries;
    return microseconds(CLOCK_MONOTONIC) >= share->end;
}

static struct sum sum_within(const struct call *c, struct share *share, struct span span)
{
    *share = (struct share){.end = call_share_end(c, span_size(span))};
    return (struct sum){is_spent, .context = share};
}

static void reply_figure(struct reply *r, const char *name, struct decimal_sum figure, bool exists)
{
    char text[DECIMAL_TEXT_MAX];
    reply_text(r, name);
    if (exists)
        reply_bulk(r, decimal_format(text, figure));
    else
        reply_null(r);
}

static void reply_summary(struct reply *r, const struct summary *s, struct span span)
{
    const bool has_numbers = s->count > 0;
    reply_map(r, 6);
    reply_count_field(r, "count", s->count);
    reply_count_field(r, "skipped", span_size(span) - s->count);
    reply_figure(r, "sum", s->sum, true);
    reply_figure(r, "min", decimal_widen(s->min), has_numbers);
    reply_figure(r, "max", decimal_widen(s->max), has_numbers);
    reply_figure(r, "mean", decimal_widen(has_numbers ? decimal_mean(s->sum, s->count) : 0),
                 has_numbers);
}

static void conclude(struct call *c, enum tree_sum_status status, const struct sum *sum,
                     struct span span)
{
    if (status == TREE_SUMMED)
        reply_summary(c->reply, &sum->summary, span);
    else if (status == TREE_SUM_LATE)
        call_yield(c, ((const struct share *)sum->context)->entries);
    else
        call_no_memory(c);
}

static void run_aggregate(struct call *c)
{
    struct order o;
    struct span span;
    if (!call_parse_span(c, ORDER_SPAN, &o, &span))
        return;
    struct share share;
    struct sum sum = sum_within(c, &share, span);
    conclude(c, o.given & ORDER_IN ? map_sum(&o.map, span, &sum) : keyspace_sum(c->ks, span, &sum),
             &sum, span);
}

static void run_zaggregate(struct call *c)
{
    struct zset_range range = zset_range_of_all(ZSET_BY_RANK, TREE_FORWARD);
    struct zset z;
    for (size_t i = 4; i < c->argc; i++) {
        if (slice_is(c->argv[i], "byscore") && range.order == ZSET_BY_RANK) {
            range.order = ZSET_BY_SCORE;
        } else if (slice_is(c->argv[i], "rev") && range.direction == TREE_FORWARD) {
            range.direction = TREE_BACKWARD;
        } else {
            call_unknown_option(c, c->argv[i]);
            return;
        }
    }
    if (!call_parse_zset_bounds(c, c->argv + 2, &range) || !call_find_zset(c, c->argv[1], &z))
        return;
    const struct span span = zset_range_span(&z, &range);
    struct share share;
    struct sum sum = sum_within(c, &share, span);
    conclude(c, zset_sum(&z, span, &sum), &sum, span);
}

static const struct command on_keys[] = {
    {.name = "aggregate",
     .arity = -3,
     .flags = CMD_READ | CMD_ORDERED | CMD_SPANNED,
     .run = run_aggregate,
     .flags_for = order_flags_for,
     .usage = "min max [BYRANK] [PREFIX prefix] [IN key]",
     .summary = "Give the count, sum, least, greatest and mean of the numbers in a span.",
     .since = "0.2.0",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_BOUND,
     .prefix = order_prefix_in_options},
    {0},
};

static const struct command on_scores[] = {
    {.name = "zaggregate",
     .arity = -4,
     .flags = CMD_READ,
     .run = run_zaggregate,
     .usage = "key start stop [BYSCORE] [REV]",
     .summary = "AGGREGATE, for the scores in a range of ranks, or with BYSCORE of scores.",
     .since = "0.2.0",
     .keys = ONE_KEY},
    {0},
};

const struct command_group aggregate_group = {"ordered", on_keys};
const struct command_group zset_aggregate_group = {"sorted-set", on_scores};
