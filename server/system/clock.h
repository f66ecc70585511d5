/* The time, read once and used by all until it is read again. */
#ifndef ORDIS_SERVER_SYSTEM_CLOCK_H
#define ORDIS_SERVER_SYSTEM_CLOCK_H

#include <stdint.h>
#include <time.h>

enum { MILLISECOND = 1000, SECOND = 1000 * MILLISECOND };

/* In microseconds. Only the steady clock is read often; the wall clock follows at a distance. */
struct clock {
    int64_t now;           /* never steps */
    int64_t unix_ms;       /* the same moment on the wall clock, in the unit of deadlines */
    int64_t turn_began_at; /* the first reading since the loop set this to 0 */
    int64_t wall_offset;
    /* Counts ticks, so it stands still while the server does. It measures a peer's silence. */
    int64_t awake;
};

static inline int64_t microseconds(clockid_t id)
{
    struct timespec t;
    clock_gettime(id, &t);
    return (int64_t)t.tv_sec * SECOND + t.tv_nsec / 1000;
}

static inline int64_t clock_read(struct clock *c)
{
    c->now = microseconds(CLOCK_MONOTONIC);
    c->unix_ms = (c->now + c->wall_offset) / MILLISECOND;
    if (!c->turn_began_at)
        c->turn_began_at = c->now;
    return c->now;
}

/* Notices that the wall clock was set, but not the jitter between two readings. */
static inline void clock_align(struct clock *c)
{
    const int64_t wall = microseconds(CLOCK_REALTIME), offset = wall - clock_read(c);
    if (offset > c->wall_offset || offset < c->wall_offset - 10 * MILLISECOND)
        c->wall_offset = offset;
    clock_read(c);
}

/* The moment that many milliseconds from now, or INT64_MAX if it is too far off to count. */
static inline int64_t clock_after(const struct clock *c, int64_t milliseconds)
{
    if (milliseconds > (INT64_MAX - c->now) / MILLISECOND)
        return INT64_MAX;
    return c->now + milliseconds * MILLISECOND;
}

/* Since the Unix epoch. */
static inline int64_t clock_wall(const struct clock *c)
{
    return c->now + c->wall_offset;
}

#endif
