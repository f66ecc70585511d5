/* The arguments of the commands on the order. Here ranks start at 1. */
#ifndef ORDIS_SERVER_COMMANDS_SPANS_H
#define ORDIS_SERVER_COMMANDS_SPANS_H

#include "server/commands/maps.h"
#include "trees/intervals.h"

enum order_option {
    ORDER_REV = 1 << 0,
    ORDER_PREFIX = 1 << 1,
    ORDER_BYRANK = 1 << 2,
    ORDER_LIMIT = 1 << 3,
    ORDER_KEYSONLY = 1 << 4,
    ORDER_IN = 1 << 5,
    ORDER_EXPAND = 1 << 6,
    ORDER_COUNT = 1 << 7,
    ORDER_AFTER = 1 << 8,

    ORDER_SCOPE = ORDER_PREFIX | ORDER_IN,
    ORDER_SPAN = ORDER_SCOPE | ORDER_BYRANK,
};

/* What a command works on, and how: the keys, or with IN the fields or members of one. */
struct order {
    unsigned given;
    enum tree_direction direction;
    struct slice prefix;
    size_t offset, count;
    struct slice after; /* only with AFTER */
    struct slice key;   /* these two only with IN */
    struct map map;
};

/* An integer that may have leading zeros. */
struct ordinal {
    uint64_t magnitude;
    bool negative;
};

bool call_parse_rank(struct call *c, struct slice arg, struct ordinal *rank);
bool call_parse_order_options(struct call *c, size_t first, unsigned allowed, struct order *o);

/* Reads the options from argument `first` on. */
static inline bool call_parse_order(struct call *c, size_t first, unsigned allowed, struct order *o)
{
    o->given = 0;
    o->direction = TREE_FORWARD;
    o->prefix = SLICE("");
    o->offset = 0;
    o->count = SIZE_MAX;
    return first == c->argc || call_parse_order_options(c, first, allowed, o);
}

/*
 * Reads `min max` and the options after them. *span is what is left after any LIMIT or COUNT; where
 * COUNT is allowed, it is 1 unless given. It is false too if the call is to be repeated; see
 * call_counts_on.
 */
bool call_parse_span(struct call *c, unsigned allowed, struct order *o, struct span *span);
/* That span as keys, whether or not they are there, for one with no BYRANK. They lie in `ends`. */
struct interval call_span_interval(const struct call *c, const struct order *o,
                                   struct buffer *ends);

/* As keyspace_rank. */
static inline bool order_rank(struct call *c, const struct order *o, struct slice key, size_t *rank)
{
    return o->given & ORDER_IN ? map_rank(&o->map, key, rank) : keyspace_rank(c->ks, key, rank);
}

static inline struct span order_prefix_span(struct call *c, const struct order *o,
                                            struct slice prefix)
{
    return o->given & ORDER_IN ? map_prefix_span(&o->map, prefix)
                               : keyspace_prefix_span(c->ks, prefix);
}

/* All that start with its own prefix. */
static inline struct span order_scope(struct call *c, const struct order *o)
{
    return order_prefix_span(c, o, o->prefix);
}

/* These are for the record of a command whose options follow the arguments that it needs. */
unsigned order_flags_for(const struct call *c);
argument_finder order_key_in_options, order_prefix_in_options;

#endif
