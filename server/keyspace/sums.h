/* The numbers in a span of keys, fields or scores. Each function is tree_sum for one of those. */
#ifndef ORDIS_SERVER_KEYSPACE_SUMS_H
#define ORDIS_SERVER_KEYSPACE_SUMS_H

#include "server/keyspace/map.h"
#include "server/keyspace/zset.h"

struct sum {
    bool (*is_late)(void *context, size_t entries); /* as in struct tree_summing */
    void *context;
    struct summary summary; /* the answer, if it was TREE_SUMMED */
};

enum tree_sum_status keyspace_sum(struct keyspace *ks, struct span span, struct sum *sum);
enum tree_sum_status map_sum(const struct map *m, struct span span, struct sum *sum);
enum tree_sum_status zset_sum(const struct zset *z, struct span span, struct sum *sum);

#endif
