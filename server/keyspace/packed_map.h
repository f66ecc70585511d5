/*
 * A small map as one run of bytes: its entries in order, where each of them ends, and their count.
 * So one is found by a binary search, and by rank at once.
 *
 *     "age" -> "36", "name" -> "Ada"
 *
 *     03 'a' 'g' 'e' '3' '6'   04 'n' 'a' 'm' 'e' 'A' 'd' 'a'   0006 000e   02
 *     ^ the field's length                                      ^ ends      ^ count
 */
#ifndef ORDIS_SERVER_KEYSPACE_PACKED_MAP_H
#define ORDIS_SERVER_KEYSPACE_PACKED_MAP_H

#include "trees/tree.h"

enum {
    PACKED_MAP_ENTRIES_MAX = 128,
    PACKED_MAP_BYTES_MAX = 4096,
    PACKED_MAP_FIELD_MAX = UINT8_MAX,
    PACKED_MAP_OVERHEAD = 1 + sizeof(uint16_t), /* of an entry */
};

#define PACKED_MAP_EMPTY SLICE("\0")

struct map_entry {
    struct slice field, value;
};

static inline size_t packed_map_count(struct slice packed)
{
    return (uint8_t)packed.ptr[packed.len - 1];
}

/* The offset at which that many entries have ended. */
static inline size_t packed_map_end(struct slice packed, size_t entries)
{
    uint16_t end = 0;
    const size_t from_last = packed_map_count(packed) - entries;
    if (entries > 0)
        memcpy(&end, packed.ptr + packed.len - 1 - (from_last + 1) * sizeof end, sizeof end);
    return end;
}

static inline struct map_entry packed_map_at(struct slice packed, size_t rank)
{
    const char *const start = packed.ptr + packed_map_end(packed, rank);
    const char *const end = packed.ptr + packed_map_end(packed, rank + 1);
    const struct slice field = {start + 1, (uint8_t)*start};
    const char *const value = field.ptr + field.len;
    return (struct map_entry){field, {value, (size_t)(end - value)}};
}

/* As tree_rank. */
bool packed_map_rank(struct slice packed, struct slice field, size_t *rank);

/* Whether a map is within the limits once `added` has taken the place of the ranks `gone`. */
bool packed_map_fits(struct slice packed, struct span gone, const struct map_entry *added);
/* Writes the map with that change at `to`, where it may be already. `added` may be NULL. */
struct slice packed_map_splice(char to[PACKED_MAP_BYTES_MAX], struct slice packed, struct span gone,
                               const struct map_entry *added);

/* NULL, or what is wrong with it. */
const char *packed_map_check(struct slice packed);

#endif
