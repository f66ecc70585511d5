/* Seeded pseudo-random numbers: Steele, Lea and Flood's SplitMix64. Not for secrets. */
#ifndef ORDIS_BASE_RANDOM_H
#define ORDIS_BASE_RANDOM_H

#include <assert.h>
#include <stdint.h>

struct random {
    uint64_t state; /* any value is a good seed */
};

static inline uint64_t random_next(struct random *r)
{
    uint64_t z = r->state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}

/* In [0, bound), for a bound above 0. */
static inline uint64_t random_below(struct random *r, uint64_t bound)
{
    assert(bound > 0);
    return random_next(r) % bound;
}

/* In [0, 1). */
static inline double random_unit(struct random *r)
{
    return (double)(random_next(r) >> 11) * 0x1p-53;
}

#endif
