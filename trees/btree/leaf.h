/*
 * A leaf is one page that holds its keys and values itself. Slots grow up in key order, records
 * grow down in any order. No byte of a key is stored twice:
 *
 *     | hints | links | prefix | slot slot slot ->     gap     <- record hole record record |
 *
 *     "user:0412:name" = "Ada"      prefix "user:04"    slot's head "12:n"    record "ame" "Ada"
 *
 * An entry with a long key or value is spilled: its record points to a block that holds both.
 * The hints are the heads of evenly spaced slots, so a search reads one cache line of slots.
 */
#ifndef ORDIS_TREES_BTREE_LEAF_H
#define ORDIS_TREES_BTREE_LEAF_H

#include <assert.h>

#include "trees/btree/heads.h"
#include "trees/tree.h"

enum {
    LEAF_BODY = PAGE_BYTES - 96,
    LEAF_SPARSE = LEAF_BODY / 2, /* a leaf that uses less tries to merge */
    LEAF_HINTS = 16,
    LEAF_BLOCK = 8, /* slots in a cache line */
    HEAD_BYTES = 4,
    INLINE_KEY_MAX = 254,
    INLINE_VALUE_MAX = 511,
    SPILLED = 255, /* as a key_len */
};

struct slot {
    uint32_t head;
    unsigned offset : 12; /* of the record, in the body */
    unsigned tag : 3;
    unsigned value_len : 9;
    unsigned key_len : 8; /* of the whole key */
};

/* The record of a spilled entry. */
struct spill {
    char *block; /* the whole key, then the value */
    uint32_t key_len, value_len;
};

enum { LEAF_SLOTS_MAX = LEAF_BODY / sizeof(struct slot) };

struct leaf {
    int32_t hints[LEAF_HINTS];
    struct leaf *link[2]; /* by tree_direction */
    uint16_t count;
    uint16_t stride; /* slots to a hint */
    uint16_t prefix_len;
    uint16_t first_slot;
    uint16_t records; /* where they begin */
    uint16_t holes;   /* bytes among them that no slot uses */
    _Alignas(32) union {
        char bytes[LEAF_BODY];
        struct slot slots[LEAF_SLOTS_MAX];
    };
};

static_assert(sizeof(struct leaf) == PAGE_BYTES, "a leaf fills a page");
static_assert(INLINE_KEY_MAX + HEAD_BYTES <= TREE_CURSOR_KEY, "a cursor can assemble any key");

/* What is to be stored. */
struct entry {
    struct slice key;
    struct tree_value value;
    char *block; /* if it spills: filled already, and the leaf's to keep */
};

/* ---- Layout ---- */

/* Slots start on a cache line unless the prefix is too long for that. */
static inline size_t first_slot_after(size_t prefix_len)
{
    return max_size(4, (prefix_len + sizeof(struct slot) - 1) / sizeof(struct slot));
}

/* What is left of a key once the prefix and the head have had theirs. */
static inline size_t rest_length(size_t key_len, size_t prefix_len)
{
    return key_len - min_size(key_len, prefix_len + HEAD_BYTES);
}

static inline size_t record_size(struct slot s, size_t prefix_len)
{
    return s.key_len == SPILLED ? sizeof(struct spill)
                                : rest_length(s.key_len, prefix_len) + s.value_len;
}

static inline const struct slot *leaf_slots(const struct leaf *l)
{
    return l->slots + l->first_slot;
}

static inline size_t leaf_gap(const struct leaf *l)
{
    return l->records - (l->first_slot + l->count) * sizeof(struct slot);
}

static inline size_t leaf_used(const struct leaf *l)
{
    return LEAF_BODY - leaf_gap(l) - l->holes;
}

/* ---- Reading ---- */

static inline struct slice leaf_prefix(const struct leaf *l)
{
    return (struct slice){l->bytes, l->prefix_len};
}

static inline uint32_t leaf_head(const struct leaf *l, struct slice key)
{
    return (uint32_t)(head_at(key, l->prefix_len) >> 32);
}

static inline struct spill leaf_spill(const struct leaf *l, struct slot s)
{
    struct spill spill;
    memcpy(&spill, l->bytes + s.offset, sizeof spill);
    return spill;
}

static inline struct tree_value leaf_value(const struct leaf *l, struct slot s)
{
    if (s.key_len == SPILLED) {
        const struct spill spill = leaf_spill(l, s);
        return (struct tree_value){{spill.block + spill.key_len, spill.value_len}, s.tag};
    }
    const char *value = l->bytes + s.offset + rest_length(s.key_len, l->prefix_len);
    return (struct tree_value){{value, s.value_len}, s.tag};
}

/* The key of a slot, put together in `buffer`, which already starts with the leaf's prefix. */
static inline struct slice leaf_finish_key(const struct leaf *l, struct slot s, char *buffer)
{
    if (s.key_len == SPILLED) {
        const struct spill spill = leaf_spill(l, s);
        return (struct slice){spill.block, spill.key_len};
    }
    char head[8], *to = buffer + l->prefix_len;
    store_be64(head, s.head);
    memcpy(to, head + 8 - HEAD_BYTES, HEAD_BYTES);
    copy_bytes(to + HEAD_BYTES, l->bytes + s.offset, rest_length(s.key_len, l->prefix_len));
    return (struct slice){buffer, s.key_len};
}

static inline struct slice leaf_key(const struct leaf *l, struct slot s,
                                    char buffer[TREE_CURSOR_KEY])
{
    copy_bytes(buffer, l->bytes, l->prefix_len);
    return leaf_finish_key(l, s, buffer);
}

/* ---- Searching, in three steps that each read memory which the one before can prefetch ---- */

/* The first slot of the block in which to look for a head. */
static inline size_t leaf_find_block(const struct leaf *l, uint32_t head, bool vector)
{
    return count_below32(l->hints, signed32(head), vector) * l->stride;
}

/* How many slots have a head below this one, which leaf_find_block gave the block for. */
static inline size_t leaf_count_below(const struct leaf *l, size_t block, uint32_t head)
{
    const struct slot *slots = leaf_slots(l);
    const size_t end = min_size(block + l->stride, l->count);
    size_t i = block;
    for (size_t k = block; k < end; k++)
        i += slots[k].head < head;
    return i;
}

/* The slots that have this head. */
static inline struct ties leaf_find_head(const struct leaf *l, size_t block, uint32_t head)
{
    const struct slot *slots = leaf_slots(l);
    struct ties t;
    t.low = t.high = leaf_count_below(l, block, head);
    while (t.high < l->count && slots[t.high].head == head)
        t.high++;
    return t;
}

/* Orders key against a slot that has the same prefix and head. */
static inline int leaf_compare(const struct leaf *l, struct slot s, struct slice key)
{
    if (s.key_len == SPILLED) {
        const struct spill spill = leaf_spill(l, s);
        return slice_compare(key, (struct slice){spill.block, spill.key_len});
    }
    const size_t shared = rest_length(min_size(key.len, s.key_len), l->prefix_len);
    const int order =
        shared ? memcmp(key.ptr + l->prefix_len + HEAD_BYTES, l->bytes + s.offset, shared) : 0;
    return order ? order : (key.len > s.key_len) - (key.len < s.key_len);
}

/* Narrows t towards the first key not below `key`. True, with no ties left, on finding that key. */
static inline bool leaf_break_tie(const struct leaf *l, struct ties *t, struct slice key)
{
    const size_t middle = ties_middle(*t);
    const int order = leaf_compare(l, leaf_slots(l)[middle], key);
    *t = ties_halve(*t, order > 0);
    t->low = order == 0 ? middle : t->low;
    return order == 0;
}

/* ---- Changing ---- */

/* An empty, unlinked leaf for keys that start with prefix. */
void leaf_init(struct leaf *l, struct slice prefix);
/* Both return false, and change nothing, if the leaf would have to be packed anew. */
bool leaf_insert(struct leaf *l, size_t i, const struct entry *e);
bool leaf_replace(struct leaf *l, size_t i, const struct entry *e);
void leaf_erase(struct leaf *l, size_t from, size_t to);
/* Adds an entry of another leaf at the end. There must be room; leaf_hint must follow. */
void leaf_append(struct leaf *l, const struct leaf *source, struct slot s);
/* Renews the hints for the slots from i on. */
void leaf_hint(struct leaf *l, size_t i);
/* Makes two leaves neighbours. Either may be NULL. */
void leaf_link(struct leaf *left, struct leaf *right);

#endif
