/* What is known of some numbers: how many they are, their sum, the least and the greatest. */
#ifndef ORDIS_TREES_SUMMARY_H
#define ORDIS_TREES_SUMMARY_H

#include "base/decimal.h"

struct summary {
    size_t count;
    struct decimal_sum sum;
    decimal min, max; /* with no numbers, beyond any */
};

#define DECIMAL_BEYOND ((decimal)1 << 126)
#define SUMMARY_OF_NONE ((struct summary){.min = DECIMAL_BEYOND, .max = -DECIMAL_BEYOND})

static inline void summary_join(struct summary *s, const struct summary *other)
{
    s->count += other->count;
    s->sum = decimal_add(s->sum, other->sum);
    s->min = other->min < s->min ? other->min : s->min;
    s->max = other->max > s->max ? other->max : s->max;
}

static inline void summary_add(struct summary *s, decimal number)
{
    summary_join(s, &(struct summary){1, decimal_widen(number), number, number});
}

static inline bool summary_equal(const struct summary *a, const struct summary *b)
{
    return a->count == b->count && memcmp(a->sum.words, b->sum.words, sizeof a->sum.words) == 0 &&
           a->min == b->min && a->max == b->max;
}

#endif
