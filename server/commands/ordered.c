/* The commands that Redis lacks: keys by rank and by span. Here ranks start at 1. */
#include "server/exec/client.h"

enum option { REV = 1, PREFIX = 2, BYRANK = 4, LIMIT = 8, KEYSONLY = 16 };

struct options {
    unsigned given;
    enum tree_direction direction;
    struct slice prefix;
    size_t offset, count;
};

/* ---- Arguments ---- */

/* An integer that may have leading zeros. */
struct ordinal {
    uint64_t magnitude;
    bool negative;
};

static bool parse_ordinal(struct call *c, struct slice arg, const char *what, struct ordinal *n)
{
    const bool minus = arg.len > 0 && arg.ptr[0] == '-';
    if (!number_parse_unsigned(slice_skip(arg, minus), &n->magnitude))
        return call_error(c, "ERR %s '%.*s' is not an integer or out of range", what, SHOWN(arg));
    n->negative = minus && n->magnitude > 0;
    return true;
}

static bool refuse_zero(struct call *c)
{
    return call_error(c, "ERR there is no rank 0: ranks start at 1, and -1 is the last");
}

static bool parse_rank(struct call *c, struct slice arg, struct ordinal *rank)
{
    return parse_ordinal(c, arg, "rank", rank) && (rank->magnitude > 0 || refuse_zero(c));
}

static bool parse_limit(struct call *c, const struct slice *args, struct options *o)
{
    struct ordinal offset, count;
    if (!parse_ordinal(c, args[0], "LIMIT's offset", &offset) ||
        !parse_ordinal(c, args[1], "LIMIT's count", &count))
        return false;
    o->offset = offset.magnitude;
    o->count = count.negative ? SIZE_MAX : count.magnitude;
    return !offset.negative ||
           call_error(c, "ERR LIMIT's offset '%.*s' is negative", SHOWN(args[0]));
}

static bool parse_option(struct call *c, size_t *i, unsigned allowed, struct options *o)
{
    static const struct {
        const char *name;
        enum option option;
        size_t values;
        const char *needs;
    } all[] = {{"REV", REV, 0, ""},
               {"PREFIX", PREFIX, 1, "a prefix"},
               {"BYRANK", BYRANK, 0, ""},
               {"LIMIT", LIMIT, 2, "an offset and a count"},
               {"KEYSONLY", KEYSONLY, 0, ""}};

    const struct slice *arg = &c->argv[*i];
    size_t k = 0;
    while (k < COUNT_OF(all) && !(all[k].option & allowed && slice_is(*arg, all[k].name)))
        k++;
    if (k == COUNT_OF(all))
        return call_error(c, "ERR unknown option '%.*s'; the form is %s %s", SHOWN(*arg),
                          in_capitals(c->command->name).text, c->command->usage);
    if (o->given & all[k].option)
        return call_error(c, "ERR %s is given twice", all[k].name);
    if ((*i += 1 + all[k].values) > c->argc)
        return call_error(c, "ERR %s needs %s", all[k].name, all[k].needs);

    o->given |= all[k].option;
    if (all[k].option == REV)
        o->direction = TREE_BACKWARD;
    if (all[k].option == PREFIX)
        o->prefix = arg[1];
    return all[k].option != LIMIT || parse_limit(c, arg + 1, o);
}

static inline bool parse_options(struct call *c, size_t first, unsigned allowed, struct options *o)
{
    *o = (struct options){.direction = TREE_FORWARD, .prefix = SLICE(""), .count = SIZE_MAX};
    for (size_t i = first; i < c->argc;)
        if (!parse_option(c, &i, allowed, o))
            return false;
    return true;
}

/* ---- Spans ---- */

/* How many keys lie before the place where a bound cuts. */
static size_t cut_at_key(struct keyspace *ks, struct slice bound, bool upper)
{
    if (slice_equal(bound, SLICE("-")))
        return 0;
    if (slice_equal(bound, SLICE("+")))
        return keyspace_size(ks);
    const bool excluded = slice_starts_with(bound, SLICE("("));
    size_t rank;
    const bool found = keyspace_rank(
        ks, slice_skip(bound, excluded || slice_starts_with(bound, SLICE("["))), &rank);
    return rank + (found && upper != excluded);
}

static size_t cut_at_rank(size_t size, struct ordinal rank, bool upper)
{
    if (rank.negative)
        return size - min_size(rank.magnitude - upper, size);
    return min_size(rank.magnitude - !upper, size);
}

/* Reads `min max` and the options after them. */
static bool parse_span(struct call *c, unsigned allowed, struct options *o, struct span *span)
{
    if (!parse_options(c, 3, allowed | BYRANK | PREFIX, o))
        return false;
    const struct span scope = keyspace_prefix_span(c->ks, o->prefix);
    if (!(o->given & BYRANK)) {
        *span = (struct span){max_size(scope.from, cut_at_key(c->ks, c->argv[1], false)),
                              min_size(scope.to, cut_at_key(c->ks, c->argv[2], true))};
        return true;
    }
    struct ordinal min, max;
    if (!parse_rank(c, c->argv[1], &min) || !parse_rank(c, c->argv[2], &max))
        return false;
    const struct span cuts = {cut_at_rank(span_size(scope), min, false),
                              cut_at_rank(span_size(scope), max, true)};
    *span = span_page(scope, cuts.from, span_size(cuts), o->direction);
    return true;
}

/* ---- The commands ---- */

static inline bool reply_entry(struct call *c, const struct tree_cursor *at, bool with_value)
{
    const bool is_string = with_value && value_is_string(at->value);
    const struct slice value = is_string ? value_string(at->value) : SLICE("");
    if (!call_fits(c, at->key.len + value.len))
        return false;
    reply_bulk(c->reply, at->key);
    if (is_string)
        reply_bulk(c->reply, value);
    else if (with_value)
        reply_null(c->reply);
    return true;
}

static void run_rank(struct call *c)
{
    struct options o;
    size_t rank;
    if (!parse_options(c, 2, REV | PREFIX, &o))
        return;
    if (!keyspace_rank(c->ks, c->argv[1], &rank) ||
        (o.given & PREFIX && !slice_starts_with(c->argv[1], o.prefix))) {
        reply_null(c->reply);
        return;
    }
    const struct span scope = keyspace_prefix_span(c->ks, o.prefix);
    reply_count(c->reply, o.given & REV ? scope.to - rank : rank - scope.from + 1);
}

static void run_nth(struct call *c)
{
    struct options o;
    struct ordinal n;
    if (!parse_ordinal(c, c->argv[1], "rank", &n) || !parse_options(c, 2, PREFIX, &o))
        return;
    const struct span scope = keyspace_prefix_span(c->ks, o.prefix);
    struct tree_cursor at;
    if (n.magnitude == 0) {
        refuse_zero(c);
    } else if (n.magnitude > span_size(scope)) {
        reply_null_array(c->reply);
    } else {
        keyspace_select(c->ks, n.negative ? scope.to - n.magnitude : scope.from + n.magnitude - 1,
                        &at);
        reply_array(c->reply, 2);
        reply_entry(c, &at, true);
    }
}

static bool asks_for_rank_zero(const struct call *c)
{
    return c->argc == 2 && slice_equal(c->argv[1], SLICE("0"));
}

/* Libraries send this as they connect, and it must work whatever state the data is in. */
static bool chooses_database(const struct call *c)
{
    return c->env->settings.databases > 1 || asks_for_rank_zero(c);
}

static void choose_database(struct call *c)
{
    if (c->argc > 2) {
        call_error(c, "ERR wrong number of arguments for 'select' command: with --databases it "
                      "chooses a database, and NTH gives the key at a rank");
    } else if (!c->client) {
        call_error(c, "ERR 'select' can run only on a connection");
    } else if (call_database(c, c->argv[1], &c->ks)) {
        c->client->database = keyspace_number(c->ks);
        reply_ok(c->reply);
    }
}

static void run_select(struct call *c)
{
    enum { USUAL_DATABASES = 16 };
    if (c->env->settings.databases > 1) {
        choose_database(c);
        return;
    }
    const bool minus = slice_starts_with(c->argv[1], SLICE("-"));
    uint64_t n;
    const bool is_bare = c->argc == 2 && number_parse_unsigned(slice_skip(c->argv[1], minus), &n);
    if (is_bare && n == 0) {
        reply_ok(c->reply);
        return;
    }
    if (is_bare && !minus && n < USUAL_DATABASES && c->client && c->client->opening == OPENING_NONE)
        c->client->opening = OPENING_SELECT;
    run_nth(c);
}

static void run_range(struct call *c)
{
    struct options o;
    struct span span;
    if (!parse_span(c, REV | LIMIT | KEYSONLY, &o, &span))
        return;
    span = span_page(span, o.offset, o.count, o.direction);
    const bool with_values = !(o.given & KEYSONLY);
    size_t left = span_size(span);
    reply_array(c->reply, with_values ? 2 * left : left);

    struct tree_cursor at;
    if (left == 0 || !keyspace_select(c->ks, o.given & REV ? span.to - 1 : span.from, &at))
        return;
    while (reply_entry(c, &at, with_values) && --left > 0)
        tree_step(&at, o.direction);
}

static void run_count(struct call *c)
{
    struct options o;
    struct span span;
    if (parse_span(c, 0, &o, &span))
        reply_count(c->reply, span_size(span));
}

static void run_delrange(struct call *c)
{
    struct options o;
    struct span span;
    if (!parse_span(c, 0, &o, &span))
        return;
    keyspace_delete_span(c->ks, span);
    reply_count(c->reply, span_size(span));
}

enum { LOOKS = CMD_READ | CMD_ORDERED | CMD_FAST };

static const struct command commands[] = {
    {.name = "rank",
     .arity = -2,
     .flags = LOOKS,
     .run = run_rank,
     .usage = "key [REV] [PREFIX prefix]",
     .summary = "Give a key's position in the order, from 1; with REV, from the top.",
     .keys = ONE_KEY},
    {.name = "select",
     .arity = -2,
     .flags = LOOKS,
     .run = run_select,
     .is_trivial = chooses_database,
     .usage = "rank [PREFIX prefix]",
     .summary = "NTH, but SELECT 0 answers OK. With several databases, choose one instead.",
     .prefetch = PREFETCH_RANK},
    {.name = "nth",
     .arity = -2,
     .flags = LOOKS,
     .run = run_nth,
     .is_trivial = asks_for_rank_zero,
     .usage = "rank [PREFIX prefix]",
     .summary = "Give the key and value at a rank; -1 is the last.",
     .prefetch = PREFETCH_RANK},
    {.name = "range",
     .arity = -3,
     .flags = LOOKS,
     .run = run_range,
     .usage = "min max [BYRANK] [PREFIX prefix] [REV] [LIMIT offset count] [KEYSONLY]",
     .summary = "List the keys and values in a span, in order.",
     .prefetch = PREFETCH_BOUND},
    {.name = "count",
     .arity = -3,
     .flags = LOOKS,
     .run = run_count,
     .usage = "min max [BYRANK] [PREFIX prefix]",
     .summary = "Count the keys in a span.",
     .prefetch = PREFETCH_BOUND},
    {.name = "delrange",
     .arity = -3,
     .flags = CMD_WRITE | CMD_ORDERED,
     .run = run_delrange,
     .usage = "min max [BYRANK] [PREFIX prefix]",
     .summary = "Delete the keys in a span, and say how many there were.",
     .prefetch = PREFETCH_BOUND},
    {0},
};

const struct command_group ordered_group = {"ordered", commands};
