/* Borrowed bytes. Keys, values and arguments are slices, never C strings. */
#ifndef ORDIS_BASE_SLICE_H
#define ORDIS_BASE_SLICE_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Ranks, lengths, offsets in files and the numbers that clients send all pass through size_t. */
static_assert(sizeof(size_t) == sizeof(uint64_t), "Ordis needs a 64-bit system");

/* ptr is never NULL, even when len is 0, so it can always be handed to memcpy. */
struct slice {
    const char *ptr;
    size_t len;
};

#define SLICE(literal) ((struct slice){"" literal, sizeof(literal) - 1})
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t round_down(size_t n, size_t unit)
{
    return n - n % unit;
}

static inline size_t round_up(size_t n, size_t unit)
{
    return round_down(n + unit - 1, unit);
}

static inline struct slice slice_of(const char *text)
{
    return (struct slice){text, strlen(text)};
}

/* s without its first n bytes; empty if it has no more than that. */
static inline struct slice slice_skip(struct slice s, size_t n)
{
    n = min_size(n, s.len);
    return (struct slice){s.ptr + n, s.len - n};
}

static inline struct slice slice_take(struct slice s, size_t n)
{
    return (struct slice){s.ptr, min_size(n, s.len)};
}

/* The order of keys: unsigned bytes, a shorter key before its extensions. */
static inline int slice_compare(struct slice a, struct slice b)
{
    const int order = memcmp(a.ptr, b.ptr, min_size(a.len, b.len));
    return order ? order : (a.len > b.len) - (a.len < b.len);
}

static inline bool slice_equal(struct slice a, struct slice b)
{
    return a.len == b.len && memcmp(a.ptr, b.ptr, a.len) == 0;
}

static inline bool slice_starts_with(struct slice s, struct slice prefix)
{
    return slice_equal(slice_take(s, prefix.len), prefix);
}

/* How many leading bytes a and b share. */
static inline size_t slice_common(struct slice a, struct slice b)
{
    const size_t most = min_size(a.len, b.len);
    size_t n = 0;
    while (n < most && a.ptr[n] == b.ptr[n])
        n++;
    return n;
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

/* Whether s spells word, in any ASCII letter case. */
static inline bool slice_is(struct slice s, const char *word)
{
    size_t i = 0;
    for (; i < s.len && word[i]; i++)
        if (ascii_lower(s.ptr[i]) != ascii_lower(word[i]))
            return false;
    return i == s.len && !word[i];
}

/* Big-endian words sort as their bytes do. */
static inline uint64_t load_be64(const void *from)
{
    uint64_t word;
    memcpy(&word, from, sizeof word);
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

static inline void store_be64(void *to, uint64_t word)
{
    word = load_be64(&word);
    memcpy(to, &word, sizeof word);
}

/* What it takes to keep n slices, with their bytes after them. */
static inline size_t slices_size(const struct slice *slices, size_t n)
{
    size_t size = n * sizeof *slices;
    for (size_t i = 0; i < n; i++)
        size += slices[i].len;
    return size;
}

static inline void slices_copy(struct slice *to, const struct slice *from, size_t n)
{
    char *bytes = (char *)(to + n);
    for (size_t i = 0; i < n; bytes += from[i++].len)
        to[i] = (struct slice){memcpy(bytes, from[i].ptr, from[i].len), from[i].len};
}

/* memcpy for runs that are mostly short, where the call would cost more than the copy. */
static inline void copy_bytes(char *to, const char *from, size_t n)
{
    if (n > 32) {
        memcpy(to, from, n);
    } else if (n >= 16) {
        memcpy(to, from, 16);
        memcpy(to + n - 16, from + n - 16, 16);
    } else if (n >= 8) {
        memcpy(to, from, 8);
        memcpy(to + n - 8, from + n - 8, 8);
    } else if (n >= 4) {
        memcpy(to, from, 4);
        memcpy(to + n - 4, from + n - 4, 4);
    } else if (n > 0) {
        to[0] = from[0];
        to[n / 2] = from[n / 2];
        to[n - 1] = from[n - 1];
    }
}

#endif
