#include "server/commands/pops.h"

#include <math.h>

bool call_parse_end(struct call *c, struct slice arg, const struct end_names *names,
                    enum tree_direction *end)
{
    *end = slice_is(arg, names->first) ? TREE_FORWARD : TREE_BACKWARD;
    return *end == TREE_FORWARD || slice_is(arg, names->last) || call_syntax_error(c);
}

bool call_parse_timeout(struct call *c, struct slice arg, int64_t *milliseconds)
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

static void pop_first(struct call *c, struct block_terms *terms, const struct slice *keys, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const struct tree_value *value = keyspace_peek(c->ks, keys[i]);
        if (!value)
            continue;
        terms->key = keys[i];
        if (value_type(*value) == terms->type)
            terms->attempt(c, terms, false);
        else
            call_wrong_type(c);
        return;
    }
    if (c->command->flags & CMD_BLOCKS)
        block_client(c, terms, keys, n);
    else
        terms->attempt(c, terms, true);
}

void call_pop_one(struct call *c, struct block_terms *terms)
{
    terms->direction = (enum tree_direction)c->command->variant;
    terms->count = 1;
    if (call_parse_timeout(c, c->argv[c->argc - 1], &terms->milliseconds))
        pop_first(c, terms, c->argv + 1, c->argc - 2);
}

/* "end [COUNT count]", which is all that is left. */
static bool parse_end_and_count(struct call *c, size_t i, const struct end_names *names,
                                struct block_terms *terms)
{
    if (i >= c->argc)
        return call_syntax_error(c);
    if (!call_parse_end(c, c->argv[i++], names, &terms->direction))
        return false;
    terms->count = 1;
    if (i + 1 < c->argc && slice_is(c->argv[i], "count")) {
        if (!call_at_least(c, c->argv[i + 1], 1, "count should be greater than 0", &terms->count))
            return false;
        i += 2;
    }
    return i == c->argc || call_syntax_error(c);
}

void call_pop_many(struct call *c, struct block_terms *terms, const struct end_names *names)
{
    const size_t count_at = (size_t)c->command->keys.count_at;
    size_t n;
    if (call_at_least(c, c->argv[count_at], 1, "numkeys should be greater than 0", &n) &&
        parse_end_and_count(c, count_at + 1 + n, names, terms) &&
        (count_at == 1 || call_parse_timeout(c, c->argv[1], &terms->milliseconds)))
        pop_first(c, terms, c->argv + count_at + 1, n);
}
