/* Durations in buckets that are under 1% wide, whatever their size. */
#ifndef ORDIS_CLIENT_BENCH_HISTOGRAM_H
#define ORDIS_CLIENT_BENCH_HISTOGRAM_H

#include <stdint.h>

enum { HISTOGRAM_BITS = 7 }; /* kept of each value, after its leading one */

/* Start zeroed. */
struct histogram {
    uint64_t total, max;
    uint64_t buckets[(64 - HISTOGRAM_BITS + 1) << HISTOGRAM_BITS];
};

void histogram_add(struct histogram *h, uint64_t value, uint64_t times);
/* A value that this share (above 0, up to 1) of all values does not exceed; 0 if there are none. */
uint64_t histogram_quantile(const struct histogram *h, double share);

#endif
