/* An endless, seeded stream of requests. */
#ifndef ORDIS_CLIENT_BENCH_WORKLOAD_H
#define ORDIS_CLIENT_BENCH_WORKLOAD_H

#include "client/bench/order.h"
#include "client/bench/pattern.h"

enum { KEYS_AHEAD = 64 };

struct workload {
    const struct options *options;
    struct pattern *patterns;
    uint32_t total_weight;
    uint32_t turn; /* below total_weight */
    struct keys keys;
    struct order order;
    uint32_t drawn[KEYS_AHEAD], used; /* drawn together, so that their cache misses overlap */
    struct random random;
    char *letters; /* a value is a window onto these */
};

/* options must outlive w. */
void workload_init(struct workload *w, const struct options *options);
void workload_fini(struct workload *w);

/* Appends the next `count` requests. */
void workload_write(struct workload *w, struct buffer *to, uint32_t count);

#endif
