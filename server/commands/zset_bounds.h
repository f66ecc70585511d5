/* The bounds of a range of a sorted set. Whatever they are, it becomes a span of ranks. */
#ifndef ORDIS_SERVER_COMMANDS_ZSET_BOUNDS_H
#define ORDIS_SERVER_COMMANDS_ZSET_BOUNDS_H

#include "server/exec/call.h"
#include "server/keyspace/zset.h"

enum zset_order { ZSET_BY_RANK, ZSET_BY_SCORE, ZSET_BY_LEX };

struct zset_bound {
    int64_t rank;
    double score;
    struct slice member;
    int end; /* of members: -1 for "-", 1 for "+" */
    bool excluded;
};

struct zset_range {
    enum zset_order order;
    enum tree_direction direction;
    struct zset_bound min, max;
    int64_t offset, count; /* as LIMIT gives them */
    bool with_scores;
};

/* With no LIMIT. Its bounds have yet to be read. */
static inline struct zset_range zset_range_of_all(enum zset_order order,
                                                  enum tree_direction direction)
{
    return (struct zset_range){order, direction, .count = -1};
}

/* Reads two arguments, as the range's order and direction have them. */
bool call_parse_zset_bounds(struct call *c, const struct slice *args, struct zset_range *r);
struct span zset_range_span(const struct zset *z, const struct zset_range *r);

#endif
