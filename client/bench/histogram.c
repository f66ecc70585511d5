#include "client/bench/histogram.h"

#include <math.h>

enum { STEPS = 1 << HISTOGRAM_BITS }; /* buckets between one power of two and the next */

void histogram_add(struct histogram *h, uint64_t value, uint64_t times)
{
    if (times == 0)
        return;
    const int dropped = 63 - HISTOGRAM_BITS - __builtin_clzll(value | STEPS);
    h->buckets[(uint64_t)dropped * STEPS + (value >> dropped)] += times;
    h->total += times;
    if (value > h->max)
        h->max = value;
}

static uint64_t bucket_top(uint64_t bucket)
{
    const uint64_t dropped = bucket < STEPS ? 0 : bucket / STEPS - 1;
    return ((bucket - dropped * STEPS + 1) << dropped) - 1;
}

uint64_t histogram_quantile(const struct histogram *h, double share)
{
    const uint64_t wanted = (uint64_t)ceil(share * (double)h->total);
    uint64_t bucket = 0;
    for (uint64_t seen = h->buckets[0]; seen < wanted; seen += h->buckets[bucket])
        bucket++;
    const uint64_t top = bucket_top(bucket);
    return top < h->max ? top : h->max;
}
