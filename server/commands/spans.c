#include "server/commands/spans.h"

/* ---- Numbers ---- */

static bool parse_ordinal(struct call *c, struct slice arg, const char *what, struct ordinal *n)
{
    const bool minus = arg.len > 0 && arg.ptr[0] == '-';
    if (!number_parse_unsigned(slice_skip(arg, minus), &n->magnitude))
        return call_error(c, "ERR %s '%.*s' is not an integer or out of range", what, SHOWN(arg));
    n->negative = minus && n->magnitude > 0;
    return true;
}

bool call_parse_rank(struct call *c, struct slice arg, struct ordinal *rank)
{
    return parse_ordinal(c, arg, "rank", rank) &&
           (rank->magnitude > 0 ||
            call_error(c, "ERR there is no rank 0: ranks start at 1, and -1 is the last"));
}

static bool parse_limit(struct call *c, const struct slice *args, struct order *o)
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

/* ---- Options ---- */

static const struct option_form {
    const char *name;
    enum order_option option;
    size_t values;
    const char *needs;
} forms[] = {
    {"REV", ORDER_REV, 0, ""},           {"PREFIX", ORDER_PREFIX, 1, "a prefix"},
    {"BYRANK", ORDER_BYRANK, 0, ""},     {"LIMIT", ORDER_LIMIT, 2, "an offset and a count"},
    {"KEYSONLY", ORDER_KEYSONLY, 0, ""}, {"IN", ORDER_IN, 1, "a key"},
    {"EXPAND", ORDER_EXPAND, 0, ""},     {"COUNT", ORDER_COUNT, 1, "a count"},
    {"AFTER", ORDER_AFTER, 1, "a name"},
};

static const struct option_form *form_named(struct slice name)
{
    for (const struct option_form *form = forms; form < forms + COUNT_OF(forms); form++)
        if (slice_is(name, form->name))
            return form;
    return NULL;
}

/* The place of an option's value, as far as the options can be read. */
static size_t find_option(const struct command *command, const struct slice *argv, size_t argc,
                          enum order_option option)
{
    const struct option_form *form;
    for (size_t i = (size_t)-command->arity; i + 1 < argc && (form = form_named(argv[i]));
         i += 1 + form->values)
        if (form->option == option)
            return i + 1;
    return 0;
}

size_t order_key_in_options(const struct command *command, const struct slice *argv, size_t argc)
{
    return find_option(command, argv, argc, ORDER_IN);
}

size_t order_prefix_in_options(const struct command *command, const struct slice *argv, size_t argc)
{
    return find_option(command, argv, argc, ORDER_PREFIX);
}

/* With IN, expired keys are no concern of it. */
unsigned order_flags_for(const struct call *c)
{
    const bool is_within = order_key_in_options(c->command, c->argv, c->argc) > 0;
    return is_within ? c->command->flags & ~(unsigned)CMD_ORDERED : c->command->flags;
}

static bool parse_option(struct call *c, size_t *i, unsigned allowed, struct order *o)
{
    const struct slice *arg = &c->argv[*i];
    const struct option_form *form = form_named(*arg);
    if (!form || !(form->option & allowed))
        return call_unknown_option(c, *arg);
    if (o->given & form->option)
        return call_error(c, "ERR %s is given twice", form->name);
    if ((*i += 1 + form->values) > c->argc)
        return call_error(c, "ERR %s needs %s", form->name, form->needs);

    o->given |= form->option;
    if (form->option == ORDER_REV)
        o->direction = TREE_BACKWARD;
    if (form->option == ORDER_PREFIX)
        o->prefix = arg[1];
    if (form->option == ORDER_IN)
        o->key = arg[1];
    if (form->option == ORDER_AFTER)
        o->after = arg[1];
    if (form->option == ORDER_COUNT)
        return call_count(c, arg[1], &o->count);
    return form->option != ORDER_LIMIT || parse_limit(c, arg + 1, o);
}

static bool find_hash_or_set(struct call *c, struct order *o)
{
    const struct tree_value *value = call_find(c, o->key);
    if (!value)
        map_view_empty(&o->map, c->ks, TYPE_HASH);
    else if (value_type(*value) == TYPE_HASH || value_type(*value) == TYPE_SET)
        map_view(&o->map, c->ks, *value);
    else
        return call_wrong_type(c);
    return true;
}

bool call_parse_order_options(struct call *c, size_t first, unsigned allowed, struct order *o)
{
    for (size_t i = first; i < c->argc;)
        if (!parse_option(c, &i, allowed, o))
            return false;
    if (o->given & ORDER_EXPAND && o->given & (ORDER_KEYSONLY | ORDER_IN))
        return call_error(c, "ERR with %s there is nothing to EXPAND",
                          o->given & ORDER_IN ? "IN" : "KEYSONLY");
    return !(o->given & ORDER_IN) || find_hash_or_set(c, o);
}

/* ---- Spans ---- */

struct bound {
    enum { BOUND_LOWEST, BOUND_HIGHEST, BOUND_BEFORE_KEY, BOUND_AFTER_KEY } cuts;
    struct slice key;
};

static inline struct bound bound_of(struct slice arg, bool upper)
{
    if (slice_equal(arg, SLICE("-")))
        return (struct bound){BOUND_LOWEST, SLICE("")};
    if (slice_equal(arg, SLICE("+")))
        return (struct bound){BOUND_HIGHEST, SLICE("")};
    const bool excluded = slice_starts_with(arg, SLICE("("));
    return (struct bound){upper != excluded ? BOUND_AFTER_KEY : BOUND_BEFORE_KEY,
                          slice_skip(arg, excluded || slice_starts_with(arg, SLICE("[")))};
}

/* How many keys lie before the place where a bound cuts. */
static size_t cut_at_key(struct call *c, const struct order *o, struct slice arg, bool upper)
{
    const struct bound bound = bound_of(arg, upper);
    if (bound.cuts == BOUND_LOWEST)
        return 0;
    if (bound.cuts == BOUND_HIGHEST)
        return o->given & ORDER_IN ? o->map.size : keyspace_size(c->ks);
    size_t rank;
    const bool found = order_rank(c, o, bound.key, &rank);
    return rank + (found && bound.cuts == BOUND_AFTER_KEY);
}

static size_t cut_at_rank(size_t size, struct ordinal rank, bool upper)
{
    if (rank.negative)
        return size - min_size(rank.magnitude - upper, size);
    return min_size(rank.magnitude - !upper, size);
}

/* The part of a span that is passed, from the end that it is walked from, to finish a page. */
static struct span through_page(struct span span, struct span page, enum tree_direction direction)
{
    return direction == TREE_FORWARD ? (struct span){span.from, page.to}
                                     : (struct span){page.from, span.to};
}

static bool parse_ranks(struct call *c, const struct order *o, struct span scope, struct span *page)
{
    struct ordinal min, max;
    if (!call_parse_rank(c, c->argv[1], &min) || !call_parse_rank(c, c->argv[2], &max))
        return false;
    const struct span cuts = {cut_at_rank(span_size(scope), min, false),
                              cut_at_rank(span_size(scope), max, true)};
    const struct span span = span_page(scope, cuts.from, span_size(cuts), o->direction);
    *page = span_page(span, o->offset, o->count, o->direction);

    /* A rank depends on all the keys between it and the end that it is counted from. */
    if (min.negative && max.negative)
        return call_counts_on(c, span_page(scope, cuts.from, SIZE_MAX, o->direction));
    if (min.negative || (max.negative && max.magnitude > 1))
        return call_counts_on(c, scope);
    return call_counts_on(c, through_page(scope, *page, o->direction));
}

bool call_parse_span(struct call *c, unsigned allowed, struct order *o, struct span *span)
{
    if (!call_parse_order(c, 3, allowed, o))
        return false;
    if (allowed & ORDER_COUNT && !(o->given & ORDER_COUNT))
        o->count = 1;
    const struct span scope = order_scope(c, o);
    if (o->given & ORDER_BYRANK)
        return parse_ranks(c, o, scope, span);
    const struct span whole = {max_size(scope.from, cut_at_key(c, o, c->argv[1], false)),
                               min_size(scope.to, cut_at_key(c, o, c->argv[2], true))};
    *span = span_page(whole, o->offset, o->count, o->direction);
    return call_counts_on(c, through_page(whole, *span, o->direction));
}

/* ---- Spans as keys ---- */

/* Writes the least key beyond a bound at *to, and moves that on. */
static struct slice write_cut(char **to, struct bound bound)
{
    const struct slice cut = {*to, bound.key.len + (bound.cuts == BOUND_AFTER_KEY)};
    memcpy(*to, bound.key.ptr, bound.key.len);
    (*to)[bound.key.len] = '\0';
    *to += bound.key.len + 1;
    return cut;
}

struct interval call_span_interval(const struct call *c, const struct order *o, struct buffer *ends)
{
    const struct bound min = bound_of(c->argv[1], false), max = bound_of(c->argv[2], true);
    char *to = buffer_room(ends, min.key.len + max.key.len + o->prefix.len + 2);
    struct interval keys = {.low = SLICE(""), .high = SLICE("")};
    if (!to || min.cuts == BOUND_HIGHEST)
        return keys;
    keys.low = write_cut(&to, min);
    keys.high = write_cut(&to, max);
    keys.is_endless = max.cuts == BOUND_HIGHEST;

    if (slice_compare(keys.low, o->prefix) < 0)
        keys.low = o->prefix;
    const struct slice beyond =
        key_beyond_prefix(memcpy(to, o->prefix.ptr, o->prefix.len), o->prefix.len);
    if (beyond.len > 0 && interval_ends_after(&keys, beyond)) {
        keys.high = beyond;
        keys.is_endless = false;
    }
    return keys;
}
