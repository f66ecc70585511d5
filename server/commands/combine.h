/* Union, intersection and difference: of sets, or of sorted sets, among which a set scores 1. */
#ifndef ORDIS_SERVER_COMMANDS_COMBINE_H
#define ORDIS_SERVER_COMMANDS_COMBINE_H

#include "server/commands/maps.h"
#include "server/commands/zsets.h"

enum operation { UNION, INTERSECTION, DIFFERENCE, CARDINALITY };
enum aggregate { AGGREGATE_SUM, AGGREGATE_MIN, AGGREGATE_MAX };

struct source {
    bool is_sorted;
    union {
        struct zset zset;
        struct map set;
    };
    size_t size;
    double weight;
    size_t place; /* in the request */
};

/* Start with the first three, and the rest zeroed. */
struct combination {
    enum operation operation;
    enum value_type type; /* of the result */
    size_t count;         /* of sources */

    /* Options, which may be set once it has begun. */
    struct source *sources;
    enum aggregate aggregate;
    bool with_scores;
    size_t limit; /* for CARDINALITY, unless 0 */

    /* The rest is its own. */
    struct tree *excluded; /* for DIFFERENCE, if set: members of the first set that do not stay */
    size_t found;          /* for CARDINALITY */
    struct zset_edit edit; /* for the others, as the type is */
    struct map_draft draft;
};

/* Finds the sources. Call combination_end even if it fails. */
bool combination_begin(struct call *c, struct combination *k, const struct slice *keys);
/* Replies with the result; or if the command writes, stores that under its first key. */
void combination_run(struct call *c, struct combination *k);
void combination_end(struct call *c, struct combination *k);

/* The value of LIMIT. */
bool combination_parse_limit(struct call *c, struct combination *k, struct slice arg);

#endif
