/* The commands that Redis lacks: keys by rank and by span. Here ranks start at 1. */
#include "server/commands/spans.h"
#include "server/commands/zsets.h"
#include "server/exec/client.h"
#include "server/exec/notify.h"

/* ---- Replies ---- */

static bool reply_collection(struct call *c, struct tree_value value)
{
    if (value_is_map(value)) {
        struct map m;
        map_view(&m, c->ks, value);
        return call_reply_map(c, &m);
    }
    const struct zset z = zset_of(c->ks, value);
    return call_reply_members(c, &z, (struct span){0, z.size}, TREE_FORWARD,
                              member_form_for(c, true));
}

static inline bool reply_key(struct call *c, const struct tree_cursor *at, unsigned options)
{
    const bool with_value = !(options & ORDER_KEYSONLY);
    const bool is_string = with_value && value_is_string(at->value);
    const struct slice value = is_string ? value_string(at->value) : SLICE("");
    if (!call_fits(c, at->key.len + value.len))
        return false;
    reply_bulk(c->reply, at->key);
    if (is_string)
        reply_bulk(c->reply, value);
    else if (options & ORDER_EXPAND)
        return reply_collection(c, at->value);
    else if (with_value)
        reply_null(c->reply);
    return true;
}

static bool reply_fields(struct call *c, const struct order *o, struct span span)
{
    const unsigned values = o->map.type == TYPE_HASH ? MAP_VALUES : MAP_NILS;
    return call_reply_entries(c, &o->map, span, o->direction,
                              o->given & ORDER_KEYSONLY ? MAP_FIELDS : MAP_FIELDS | values);
}

/* A flat array of keys and their values. */
static inline bool reply_span(struct call *c, const struct order *o, struct span span)
{
    const unsigned options = o->given;
    size_t left = span_size(span);
    struct tree_cursor at;
    reply_array(c->reply, options & ORDER_KEYSONLY ? left : 2 * left);
    if (options & ORDER_IN)
        return reply_fields(c, o, span);
    if (left > 0 && keyspace_select(c->ks, options & ORDER_REV ? span.to - 1 : span.from, &at))
        while (reply_key(c, &at, options) && --left > 0)
            tree_step(&at, o->direction);
    return left == 0;
}

/* ---- By rank ---- */

static void run_rank(struct call *c)
{
    struct order o;
    size_t rank;
    if (!call_parse_order(c, 2, ORDER_SCOPE | ORDER_REV, &o))
        return;
    if (!order_rank(c, &o, c->argv[1], &rank) ||
        (o.given & ORDER_PREFIX && !slice_starts_with(c->argv[1], o.prefix))) {
        if (call_counts_on(c, (struct span){0, 0}))
            reply_null(c->reply);
        return;
    }
    const struct span scope = order_scope(c, &o);
    const struct span counted =
        o.given & ORDER_REV ? (struct span){rank, scope.to} : (struct span){scope.from, rank + 1};
    if (call_counts_on(c, counted))
        reply_count(c->reply, span_size(counted));
}

static void run_nth(struct call *c)
{
    struct order o;
    struct ordinal n;
    if (!call_parse_rank(c, c->argv[1], &n) ||
        !call_parse_order(c, 2, ORDER_SCOPE | ORDER_EXPAND, &o))
        return;
    const struct span scope = order_scope(c, &o);
    const size_t rank = n.negative ? scope.to - n.magnitude : scope.from + n.magnitude - 1;
    if (!call_counts_on(
            c, span_page(scope, 0, n.magnitude, n.negative ? TREE_BACKWARD : TREE_FORWARD)))
        return;
    if (n.magnitude > span_size(scope))
        reply_null_array(c->reply);
    else
        reply_span(c, &o, (struct span){rank, rank + 1});
}

static unsigned flags_for_nth(const struct call *c)
{
    const bool asks_for_rank_zero = c->argc == 2 && slice_equal(c->argv[1], SLICE("0"));
    return asks_for_rank_zero ? 0 : order_flags_for(c);
}

/* Libraries choose a database as they connect, and that must work whatever state the data is in. */
static unsigned flags_for_select(const struct call *c)
{
    return c->env->settings.databases > 1 ? 0 : flags_for_nth(c);
}

static void choose_database(struct call *c)
{
    if (c->argc > 2) {
        call_error(c, "ERR wrong number of arguments for 'select' command: with --databases it "
                      "chooses a database, and NTH gives the key at a rank");
    } else if (call_database(c, c->argv[1], &c->ks)) {
        size_t *chosen = c->client ? &c->client->database : &c->executor->script->database;
        *chosen = keyspace_number(c->ks);
        reply_ok(c->reply);
    }
}

static bool is_zero(struct slice arg)
{
    const struct slice digits = slice_skip(arg, slice_starts_with(arg, SLICE("-")));
    size_t zeros = 0;
    while (zeros < digits.len && digits.ptr[zeros] == '0')
        zeros++;
    return zeros > 0 && zeros == digits.len;
}

static void run_select(struct call *c)
{
    if (c->env->settings.databases > 1)
        choose_database(c);
    else if (c->argc == 2 && is_zero(c->argv[1]))
        reply_ok(c->reply);
    else
        run_nth(c);
}

/* ---- By span ---- */

enum { PAGE_OPTIONS = ORDER_SPAN | ORDER_REV | ORDER_KEYSONLY | ORDER_EXPAND };

static void run_range(struct call *c)
{
    struct order o;
    struct span span;
    if (call_parse_span(c, PAGE_OPTIONS | ORDER_LIMIT, &o, &span))
        reply_span(c, &o, span);
}

static void run_count(struct call *c)
{
    struct order o;
    struct span span;
    if (call_parse_span(c, ORDER_SPAN, &o, &span))
        reply_count(c->reply, span_size(span));
}

static void remove_fields(struct call *c, const struct order *o, struct span span)
{
    const enum value_type type = o->map.type;
    map_remove_span(&o->map, o->key, span);
    call_notify_fields_removed(c, type, o->key, span_size(span));
}

static void run_delrange(struct call *c)
{
    struct order o;
    struct span span;
    if (!call_parse_span(c, ORDER_SPAN, &o, &span))
        return;
    if (o.given & ORDER_IN) {
        remove_fields(c, &o, span);
    } else {
        notify_span(c, span);
        keyspace_delete_span(c->ks, span);
    }
    reply_count(c->reply, span_size(span));
}

static void notify_each_deleted(struct call *c, struct span span)
{
    struct tree_cursor at;
    if (!(c->env->settings.notify & NOTIFY_GENERIC) || !keyspace_select(c->ks, span.from, &at))
        return;
    for (size_t left = span_size(span); left > 0; left--, tree_step(&at, TREE_FORWARD))
        call_notify(c, NOTIFY_GENERIC, "del", at.key);
}

/* The keys go only if the reply could be given. */
static void run_poprange(struct call *c)
{
    struct order o;
    struct span span;
    if (!call_parse_span(c, PAGE_OPTIONS | ORDER_COUNT, &o, &span) || !reply_span(c, &o, span) ||
        c->reply->out.failed)
        return;
    if (o.given & ORDER_IN) {
        remove_fields(c, &o, span);
    } else {
        notify_each_deleted(c, span);
        keyspace_delete_span(c->ks, span);
    }
}

enum { LOOKS = CMD_READ | CMD_ORDERED | CMD_SPANNED | CMD_FAST };

static const struct command commands[] = {
    {.name = "rank",
     .arity = -2,
     .flags = LOOKS,
     .run = run_rank,
     .flags_for = order_flags_for,
     .usage = "key [REV] [PREFIX prefix] [IN key]",
     .summary = "Give a key's position in the order, from 1; with REV, from the top.",
     .keys = ONE_KEY,
     .key_in_options = order_key_in_options,
     .prefix = order_prefix_in_options},
    {.name = "select",
     .arity = -2,
     .flags = LOOKS | CMD_SELECT,
     .run = run_select,
     .flags_for = flags_for_select,
     .usage = "rank [PREFIX prefix] [IN key|EXPAND]",
     .summary = "NTH, but SELECT 0 answers OK. With several databases, choose one instead.",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_RANK,
     .prefix = order_prefix_in_options,
     .also_in = CAT_CONNECTION,
     .not_in = CAT_READ | CAT_KEYSPACE | CAT_ORDERED},
    {.name = "nth",
     .arity = -2,
     .flags = LOOKS,
     .run = run_nth,
     .flags_for = flags_for_nth,
     .usage = "rank [PREFIX prefix] [IN key|EXPAND]",
     .summary = "Give the key and value at a rank; -1 is the last.",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_RANK,
     .prefix = order_prefix_in_options},
    {.name = "range",
     .arity = -3,
     .flags = LOOKS,
     .run = run_range,
     .flags_for = order_flags_for,
     .usage =
         "min max [BYRANK] [PREFIX prefix] [IN key] [REV] [LIMIT offset count] [KEYSONLY|EXPAND]",
     .summary = "List the keys and values in a span, in order.",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_BOUND,
     .prefix = order_prefix_in_options,
     .not_in = CAT_FAST},
    {.name = "count",
     .arity = -3,
     .flags = LOOKS,
     .run = run_count,
     .flags_for = order_flags_for,
     .usage = "min max [BYRANK] [PREFIX prefix] [IN key]",
     .summary = "Count the keys in a span.",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_BOUND,
     .prefix = order_prefix_in_options},
    {.name = "delrange",
     .arity = -3,
     .flags = CMD_WRITE | CMD_ORDERED | CMD_SPANNED,
     .run = run_delrange,
     .flags_for = order_flags_for,
     .usage = "min max [BYRANK] [PREFIX prefix] [IN key]",
     .summary =
         "Delete the keys in a span, and count them. Bounds are whole keys, even with PREFIX.",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_BOUND,
     .prefix = order_prefix_in_options,
     .access = ACCESS_OVERWRITE},
    {.name = "poprange",
     .arity = -3,
     .flags = FAST_WRITE | CMD_ORDERED | CMD_SPANNED,
     .run = run_poprange,
     .flags_for = order_flags_for,
     .usage = "min max [BYRANK] [PREFIX prefix] [IN key] [REV] [COUNT count] [KEYSONLY|EXPAND]",
     .summary = "Take the first key of a span, or the first few, with their values.",
     .since = "0.2.0",
     .key_in_options = order_key_in_options,
     .prefetch = PREFETCH_BOUND,
     .prefix = order_prefix_in_options,
     .not_in = CAT_FAST},
    {0},
};

const struct command_group ordered_group = {"ordered", commands};
