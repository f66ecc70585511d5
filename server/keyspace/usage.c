#include "server/keyspace/usage.h"

#include "server/system/clock.h"

enum {
    BITS_MASK = (1 << 28) - 1, /* ticks wrap after 194 days, and minutes after two years */
    TICK = SECOND / 16,
    COUNTER_BITS = 8,
    COUNTER_MAX = (1 << COUNTER_BITS) - 1,
    COUNTER_NEW = 5, /* so that a new key is not the first to go */
};

static uint32_t ticks(int64_t now)
{
    return (uint32_t)(now / TICK) & BITS_MASK;
}

static uint32_t minutes(int64_t now)
{
    return (uint32_t)(now / SECOND / 60) & BITS_MASK >> COUNTER_BITS;
}

static struct usage counted(uint32_t counter, int64_t now)
{
    return (struct usage){USAGE_FREQUENCY, minutes(now) << COUNTER_BITS | counter};
}

struct usage usage_new(const struct tracking *t, int64_t now)
{
    if (t->kind == USAGE_FREQUENCY)
        return counted(COUNTER_NEW, now);
    return (struct usage){t->kind, t->kind == USAGE_RECENCY ? ticks(now) : 0};
}

struct usage usage_after_use(struct tracking *t, struct usage u, int64_t now)
{
    if (t->kind != USAGE_FREQUENCY)
        return usage_new(t, now);
    const uint32_t counter = usage_frequency(t, u, now);
    const uint64_t odds =
        (counter > COUNTER_NEW ? counter - COUNTER_NEW : 0) * (uint64_t)t->log_factor + 1;
    const bool rises = counter < COUNTER_MAX && random_unit(&t->random) * (double)odds < 1;
    return counted(counter + rises, now);
}

int64_t usage_idle_microseconds(struct usage u, int64_t now)
{
    return u.kind == USAGE_RECENCY ? (int64_t)((ticks(now) - u.bits) & BITS_MASK) * TICK : 0;
}

uint32_t usage_frequency(const struct tracking *t, struct usage u, int64_t now)
{
    if (u.kind != USAGE_FREQUENCY)
        return COUNTER_NEW;
    const uint32_t idle = (minutes(now) - (u.bits >> COUNTER_BITS)) & BITS_MASK >> COUNTER_BITS;
    const uint32_t counter = u.bits & COUNTER_MAX;
    const uint32_t decay = idle > 0 && t->decay_minutes > 0 ? idle / t->decay_minutes : 0;
    return counter > decay ? counter - decay : 0;
}
