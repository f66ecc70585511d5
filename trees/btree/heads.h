/*
 * Searching a node without touching its keys. A head is the few bytes of a key that follow the
 * node's prefix, padded with zeros and read as a big-endian number. Heads that differ sort as
 * their keys do, so only a tie needs the keys themselves.
 */
#ifndef ORDIS_TREES_BTREE_HEADS_H
#define ORDIS_TREES_BTREE_HEADS_H

#include "base/slice.h"

/* The places [low, high) whose heads equal the key's. If there are none, low is the answer. */
struct ties {
    size_t low, high;
};

static inline bool ties_remain(struct ties t)
{
    return t.low < t.high;
}

static inline size_t ties_middle(struct ties t)
{
    return (t.low + t.high) / 2;
}

/* A step of binary search, without a branch: the answer is at or below the middle, or above it. */
static inline struct ties ties_halve(struct ties t, bool above)
{
    const size_t middle = ties_middle(t), mask = 0 - (size_t)above;
    return (struct ties){t.low + ((middle + 1 - t.low) & mask),
                         middle + ((t.high - middle) & mask)};
}

/* The eight bytes of key that start at `at`. */
static inline uint64_t head_at(struct slice key, size_t at)
{
    if (at >= key.len)
        return 0;
    if (key.len >= 8) {
        const size_t from = min_size(at, key.len - 8);
        return load_be64(key.ptr + from) << 8 * (at - from);
    }
    uint64_t head = 0;
    for (size_t i = at; i < key.len; i++)
        head |= (uint64_t)(unsigned char)key.ptr[i] << 8 * (7 - (i - at));
    return head;
}

/* Below 0, 0 or above 0 as key lies below, among or above the keys that start with prefix. */
static inline int prefix_compare(struct slice key, struct slice prefix)
{
    if (prefix.len < 8 || key.len < prefix.len) {
        if (key.len < prefix.len || prefix.len == 0)
            return prefix.len ? slice_compare(key, prefix) : 0;
        /* A node stores so short a prefix with other bytes behind it. */
        const unsigned spare = 8 * (8 - (unsigned)prefix.len);
        const uint64_t a = head_at(key, 0) >> spare, b = load_be64(prefix.ptr) >> spare;
        return (a > b) - (a < b);
    }
    const size_t last = prefix.len - 8;
    size_t at = 0;
    while (at < last && load_be64(key.ptr + at) == load_be64(prefix.ptr + at))
        at += 8;
    at = min_size(at, last);
    const uint64_t a = load_be64(key.ptr + at), b = load_be64(prefix.ptr + at);
    return (a > b) - (a < b);
}

/* Vector instructions compare signed numbers, so heads are kept with their top bit flipped. */
static inline int64_t signed64(uint64_t head)
{
    return (int64_t)(head ^ (uint64_t)1 << 63);
}

static inline int32_t signed32(uint32_t head)
{
    return (int32_t)(head ^ (uint32_t)1 << 31);
}

#if defined(__x86_64__)
#include <immintrin.h>

#define VECTOR_CODE __attribute__((target("avx2,bmi2,popcnt")))

static inline bool vector_available(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
}

VECTOR_CODE static inline size_t vector_below32(const int32_t numbers[16], int32_t x)
{
    const __m256i_u *v = (const void *)numbers;
    const __m256i wide = _mm256_set1_epi32(x);
    const __m256i below = _mm256_packs_epi32(_mm256_cmpgt_epi32(wide, _mm256_loadu_si256(v)),
                                             _mm256_cmpgt_epi32(wide, _mm256_loadu_si256(v + 1)));
    return (size_t)__builtin_popcount((unsigned)_mm256_movemask_epi8(below)) / 2;
}

VECTOR_CODE static inline size_t vector_below64(const int64_t numbers[16], int64_t x)
{
    const __m256i_u *v = (const void *)numbers;
    const __m256i wide = _mm256_set1_epi64x(x);
    const __m256i low = _mm256_packs_epi32(_mm256_cmpgt_epi64(wide, _mm256_loadu_si256(v)),
                                           _mm256_cmpgt_epi64(wide, _mm256_loadu_si256(v + 1)));
    const __m256i high = _mm256_packs_epi32(_mm256_cmpgt_epi64(wide, _mm256_loadu_si256(v + 2)),
                                            _mm256_cmpgt_epi64(wide, _mm256_loadu_si256(v + 3)));
    const unsigned below = (unsigned)_mm256_movemask_epi8(_mm256_packs_epi32(low, high));
    return (size_t)__builtin_popcount(below) / 2;
}
#else
#define VECTOR_CODE

static inline bool vector_available(void)
{
    return false;
}
#endif

/* How many of 16 numbers are below x. */
static inline size_t count_below32(const int32_t numbers[16], int32_t x, bool vector)
{
#if defined(__x86_64__)
    if (vector)
        return vector_below32(numbers, x);
#endif
    (void)vector;
    unsigned below = 0;
    for (size_t i = 0; i < 16; i++)
        below += numbers[i] < x;
    return below;
}

/* How many of 64 ascending numbers are below x. */
static inline size_t count_below64(const int64_t numbers[64], int64_t x, bool vector)
{
    const size_t first = 16 * (size_t)((numbers[15] < x) + (numbers[31] < x) + (numbers[47] < x));
#if defined(__x86_64__)
    if (vector)
        return first + vector_below64(numbers + first, x);
#endif
    (void)vector;
    size_t below = first;
    for (size_t i = 0; i < 16; i++)
        below += numbers[first + i] < x;
    return below;
}

#endif
