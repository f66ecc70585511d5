/*
 * A leaf is one page that holds its keys and values itself. Slots grow up in key order, records
 * grow down in any order. No byte of a key is stored twice:
 *
 *     | hints | links | prefix | slot slot slot ->     gap     <- record hole record record |
 *
 *     "user:0412:name" = "Ada"      prefix "user:04"    slot's head "12:n"    record "ame" "Ada"
 *
 * An entry with a long key or value is spilled: its record points to a block that holds both, which
 * is its own or a struct tree_shared. In a small tree a leaf may be less than a page; see fit.c.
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
    unsigned value_len : 9; /* if spilled: 0 for a block of its own, else one more than that */
    unsigned key_len : 8;   /* of the whole key */
};

/* The record of an entry with a block of its own. That of one which shares is a pointer. */
struct spill {
    char *block; /* the whole key, then the value */
    uint32_t key_len, value_len;
};

enum { LEAF_SLOTS_MAX = LEAF_BODY / sizeof(struct slot) };

/*
 * Packing a leaf anew may lengthen its prefix by a slot's worth and save nothing in return, as
 * heads have a fixed size. Insertions leave this much, so that what a leaf holds always fits one.
 */
enum { LEAF_SLACK = 2 * sizeof(struct slot) };

struct leaf {
    int32_t hints[LEAF_HINTS];
    struct leaf *link[2]; /* by tree_direction */
    uint16_t count;
    uint16_t stride; /* slots to a hint */
    uint16_t prefix_len;
    uint16_t first_slot;
    uint16_t records; /* where they begin */
    uint16_t holes;   /* bytes among them that no slot uses */
    uint16_t body;    /* how many of the bytes below it has: LEAF_BODY if it is a page */
    uint16_t padding;
    union {
        char bytes[LEAF_BODY];
        struct slot slots[LEAF_SLOTS_MAX];
    };
};

static_assert(sizeof(struct leaf) == PAGE_BYTES, "a leaf fills a page");
static_assert(INLINE_KEY_MAX + HEAD_BYTES <= TREE_CURSOR_KEY, "a cursor can assemble any key");

/* Where a spilled entry lives: one of the two. Any other entry has neither. */
struct home {
    char *block;
    struct tree_shared *shared;
};

/* What is to be stored. */
struct entry {
    struct slice key;
    struct tree_value value;
    struct home home; /* filled already, and the leaf's to keep */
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
    if (s.key_len != SPILLED)
        return rest_length(s.key_len, prefix_len) + s.value_len;
    return s.value_len ? sizeof(struct tree_shared *) : sizeof(struct spill);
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
    return l->body - leaf_gap(l) - l->holes;
}

static inline bool leaf_is_page(const struct leaf *l)
{
    return l->body == LEAF_BODY;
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

static inline struct entry leaf_spilled(const struct leaf *l, struct slot s)
{
    if (s.value_len) {
        struct tree_shared *shared;
        memcpy(&shared, l->bytes + s.offset, sizeof shared);
        const struct slice value = {shared->bytes, s.value_len - 1U};
        const struct slice key = {value.ptr + value.len, shared->len - value.len};
        return (struct entry){key, {value, s.tag}, {.shared = shared}};
    }
    struct spill spill;
    memcpy(&spill, l->bytes + s.offset, sizeof spill);
    const struct slice key = {spill.block, spill.key_len};
    return (struct entry){
        key, {{key.ptr + key.len, spill.value_len}, s.tag}, {.block = spill.block}};
}

static inline struct home leaf_home(const struct leaf *l, struct slot s)
{
    return s.key_len == SPILLED ? leaf_spilled(l, s).home : (struct home){0};
}

static inline struct tree_value leaf_value(const struct leaf *l, struct slot s)
{
    if (s.key_len == SPILLED)
        return leaf_spilled(l, s).value;
    const char *value = l->bytes + s.offset + rest_length(s.key_len, l->prefix_len);
    return (struct tree_value){{value, s.value_len}, s.tag};
}

/* The key of a slot, put together in `buffer`, which already starts with the leaf's prefix. */
static inline struct slice leaf_finish_key(const struct leaf *l, struct slot s, char *buffer)
{
    if (s.key_len == SPILLED)
        return leaf_spilled(l, s).key;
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
    if (s.key_len == SPILLED)
        return slice_compare(key, leaf_spilled(l, s).key);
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

/* An empty, unlinked leaf with that much of a body, for keys that start with prefix. */
void leaf_init(struct leaf *l, size_t body, struct slice prefix);
/* The gap that an entry needs in l. 0 if it lacks l's prefix, so that no gap will do. */
size_t leaf_needs(const struct leaf *l, const struct entry *e);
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
