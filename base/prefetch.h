/* Asking for memory before it is needed. Any address will do, even one that is not mapped. */
#ifndef ORDIS_BASE_PREFETCH_H
#define ORDIS_BASE_PREFETCH_H

#include <stddef.h>

enum { CACHE_LINE = 64 };

static inline void prefetch(const void *address)
{
    __builtin_prefetch(address);
    /* GCC takes a function that only prefetches to have no effect, and drops calls to it. */
    __asm__ volatile("");
}

static inline void prefetch_lines(const void *start, size_t bytes)
{
    for (size_t at = 0; at < bytes; at += CACHE_LINE)
        prefetch((const char *)start + at);
}

#endif
