/* Which key comes next. */
#ifndef ORDIS_CLIENT_BENCH_ORDER_H
#define ORDIS_CLIENT_BENCH_ORDER_H

#include "base/random.h"
#include "client/bench/options.h"

struct order {
    enum order_kind kind;
    uint32_t first, count;
    struct random random;
    uint32_t *pass, at; /* ascending and shuffled: every key number once, and our place there */
    struct zipf {
        double exponent, low, high, squeeze;
    } zipf;
};

void order_init(struct order *o, const struct options *options, const struct keys *keys);
void order_fini(struct order *o);
uint32_t order_next(struct order *o);

/* In [0, bound), without the division that random_below pays for. */
static inline uint32_t draw_below(struct random *r, uint32_t bound)
{
    const uint64_t bits = random_next(r);
    return (uint32_t)(((bits >> 32) * bound + ((bits & UINT32_MAX) * bound >> 32)) >> 32);
}

#endif
